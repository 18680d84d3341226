//! Graphs from slices, iterators and streams.

use super::*;
use profitmax::Error;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[test]
fn compressed_rows_give_what_their_arcs_give() {
    let degree = |node: u32| if node == 7 { 140_000 } else { node % 5 };
    let arcs = (0..9000).flat_map(|node| (0..degree(node)).map(move |arc| (node, (node + arc * 31) % 9000, 0.25)));
    let ends = (0..9000).scan(0, |sum, node| {
        *sum += i64::from(degree(node));
        Some(*sum)
    });
    let offsets: Vec<_> = [0].into_iter().chain(ends).collect();
    let (targets, weights): (Vec<_>, Vec<_>) = arcs.clone().map(|arc| (arc.1 as i32, arc.2)).unzip();
    let plain = Graph::from_arcs(9000, arcs.clone().map(|arc| (arc.0, arc.1))).unwrap();
    assert!(Graph::from_csr(&offsets, &targets, None).unwrap() == plain);
    assert!(
        Graph::from_csr(&offsets, &targets, Some(&weights)).unwrap() == Graph::from_weighted_arcs(9000, arcs).unwrap()
    );
}

#[test]
fn damaged_compressed_rows_are_refused() {
    let refusal =
        |offsets: &[i32], targets: &[i32], weights| Graph::from_csr(offsets, targets, weights).unwrap_err().to_string();
    assert!(refusal(&[], &[], None).contains("no nodes"));
    for offsets in [[1, 1, 1], [0, 2, 1], [0, -1, 1], [0, 0, 0]] {
        assert!(refusal(&offsets, &[1], None).contains("offsets"));
    }
    assert!(refusal(&[0, 1, 1], &[-1], None).contains("0 → -1 names a node outside"));
    assert!(refusal(&[0, 1, 1], &[1], Some(&[])).contains("0 weights for 1 targets"));
}

#[test]
fn edges_are_what_an_undirected_file_gives() {
    assert_eq!(Graph::from_edges(3, [(0, 1), (2, 1)]).unwrap(), read("0 1\n2 1\n", "--undirected").unwrap().0);
    let from_file = read("0 1 0.5\n1 0 0.25\n2 1 1\n", "--undirected --weights file").unwrap().0;
    assert_eq!(Graph::from_weighted_edges(3, [(0, 1, 0.5), (1, 0, 0.25), (2, 1, 1.0)]).unwrap(), from_file);
}

#[test]
fn named_nodes_keep_their_numbers() {
    let named = |names: &[&str]| Graph::from_arcs(3, [(0, 1)]).unwrap().with_names(names);
    for names in [["Cy", "Ann\u{a0}Lee", "Bo"], ["10", "2", "7"], ["a", "b", "c"]] {
        let graph = named(&names).unwrap();
        assert_eq!(describe(&graph), format!("{}>{} {}", names[0], names[1], names[2]));
        assert_eq!(names.map(|name| graph.find(name)), [Some(0), Some(1), Some(2)]);
    }
    assert!(named(&["a", "b", "a"]).unwrap_err().to_string().contains("nodes 0 and 2 are both named \"a\""));
    assert!(named(&["a"]).unwrap_err().to_string().contains("1 names for 3 nodes"));
}

/// Rows without end. It sets its flag after some reads, and every other read is broken off as by a signal.
struct Endless {
    reads: u32,
    flag: Arc<AtomicBool>,
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reads += 1;
        self.flag.store(self.reads > 100_000, Ordering::Relaxed);
        if self.reads.is_multiple_of(2) {
            Err(io::ErrorKind::Interrupted.into())
        } else {
            "1 2\n".as_bytes().read(buffer)
        }
    }
}

#[test]
fn reading_ends_when_the_flag_is_set() {
    let flag = Arc::new(AtomicBool::new(false));
    let rows = io::BufReader::new(Endless { reads: 0, flag: flag.clone() });
    let outcome = Input::stream("endless", rows).with_interrupt(flag).read_graph(&ReadOptions::default());
    assert!(matches!(outcome, Err(Error::Interrupted)), "{outcome:?}");
}
