//! Files of many blocks, which several threads share.

use super::*;
use profitmax::write_synthetic_graph;

const NODES: u32 = 30_000;

fn arcs() -> impl Iterator<Item = (u32, u32)> {
    (0..200_000).map(|row| (row % NODES, (row * 7919 + row / NODES) % NODES))
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn every_kind_of_id_gives_the_same_arcs_on_any_threads() {
    let expected = Graph::from_arcs(NODES as usize, arcs()).unwrap();
    let spellings: [fn(u32) -> String; 5] = [
        |node| node.to_string(),
        |node| (node * 3001).to_string(),
        |node| (u64::from(node).pow(4) * 22).to_string(),
        |node| format!("{node:07}"),
        |node| format!("customer-{node:05}"),
    ];
    for (id, (separator, threads)) in spellings.into_iter().zip([(' ', 1), (',', 4), ('\t', 3), (';', 2), (' ', 4)]) {
        let rows: String = arcs().map(|(from, to)| format!("{}{separator}{}\n", id(from), id(to))).collect();
        let (graph, _) = on_threads(threads, || read(format!("from{separator}to\n{rows}"), "").unwrap());
        assert_eq!(graph.node_count(), NODES as usize);
        for node in 0..NODES {
            assert_eq!((graph.sources_of(node), graph.find(&id(node))), (expected.sources_of(node), Some(node)));
        }
    }
}

#[test]
fn a_late_quoted_cell_may_span_lines() {
    let note = |row| if row == 120_000 { "\"two\n0,1,lines\"" } else { "x" };
    let rows: String = arcs().enumerate().map(|(row, (from, to))| format!("{from},{to},{}\n", note(row))).collect();
    let text = format!("from,to,note\n{rows}");
    assert!(on_threads(3, || read(&text, "").unwrap().0) == Graph::from_arcs(NODES as usize, arcs()).unwrap());
    is_refused(text + "5\n", "", &["line 200003"]);
}

#[test]
fn the_first_of_many_bad_lines_is_named() {
    let line = |(row, (from, to))| if row < 90_000 { format!("{from} {to}\n") } else { "unfinished\n".into() };
    let text: String = arcs().enumerate().map(line).collect();
    on_threads(4, || is_refused(text, "", &["line 90001:"]));
}

#[test]
fn a_written_synthetic_graph_reads_back_as_the_one_in_memory() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("synthetic.txt");
    for (nodes, arcs) in [(2, 1), (7, 4), (40, 1560), (20_000, 150_000)] {
        write_synthetic_graph(&path, nodes, arcs, 3).unwrap();
        let (graph, reading) = read_graph(&path, &ReadOptions::default()).unwrap();
        assert!(graph == Graph::synthetic(nodes, arcs, 3).unwrap());
        assert_eq!((graph.node_count() as u64, graph.arc_count() as u64, reading.rows), (nodes, arcs, arcs));
        assert_eq!(reading.notices, [""; 0]);
    }
}
