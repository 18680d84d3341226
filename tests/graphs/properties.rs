//! Seeded properties over random graphs in every format.

use super::archives::{gzip, zip};
use super::*;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Rows over the nodes from 1. Loops and repeats occur, and every node is in some row.
struct Rows {
    nodes: u32,
    rows: Vec<(u32, u32, f64)>,
}

impl Rows {
    fn random(random: &mut Random) -> Self {
        let nodes = random.random_range(3..14);
        let rows = (0..nodes * random.random_range(2..5)).map(|row| {
            (row % nodes + 1, random.random_range(1..=nodes), f64::from(random.random_range(1..100)) / 100.0)
        });
        Self { nodes, rows: rows.collect() }
    }

    fn each(&self, line: impl Fn(u32, u32, f64) -> String) -> String {
        self.rows.iter().map(|&(from, to, weight)| line(from, to, weight) + "\n").collect()
    }

    fn each_node(&self, line: impl Fn(u32) -> String) -> String {
        (1..=self.nodes).rev().map(|node| line(node) + "\n").collect()
    }

    /// The same rows in every format that can say that they are directed.
    fn files(&self) -> Vec<Vec<u8>> {
        let (nodes, count) = (self.nodes, self.rows.len());
        let plain = self.each(|from, to, weight| format!("{from} {to} {weight}"));
        let texts = [
            format!("{nodes} {count}\n{plain}"),
            format!("% asym posweighted\n% {count} {nodes} {nodes}\n{plain}"),
            format!("%%MatrixMarket matrix coordinate real general\n{nodes} {nodes} {count}\n{plain}"),
            format!("*Vertices {nodes}\n{}*Arcs\n{plain}", self.each_node(|node| format!("{node} \"{node}\""))),
            self.each(|from, to, weight| format!("{from} {to} {{'weight': {weight}}}")),
            self.each(|from, to, weight| format!("{from}\t{to}\t{weight:e}\r")),
            format!("Weight;Target;Source\n{}", self.each(|from, to, p| format!("{p};{to};{from}").replace('.', ","))),
            format!("\"from\",\"to\",\"p\"\n{}", self.each(|from, to, weight| format!("\"{from}\",\"{to}\",{weight}"))),
            format!(
                "graph [ directed 1\n{}{}]",
                self.each_node(|node| format!("node [ id {} label \"{node}\" ]", node + 50)),
                self.each(|from, to, p| format!("edge [ source {} target {} weight {p} ]", from + 50, to + 50)),
            ),
            format!(
                "<graphml><key id='k' for='edge' attr.name='weight'/><graph edgedefault='directed'>{}{}</graph></graphml>",
                self.each_node(|node| format!("<node id='{node}'/>")),
                self.each(|from, to, p| format!("<edge source='{from}' target='{to}'><data key='k'>{p}</data></edge>")),
            ),
        ];
        let utf16 = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_be_bytes).collect();
        let packed = [gzip(&plain), zip(zip::CompressionMethod::Deflated, &[("a", plain.as_bytes())]), utf16];
        texts.into_iter().map(String::into_bytes).chain(packed).collect()
    }

    /// The rows as undirected edges.
    fn metis(&self) -> String {
        let list = |node| {
            let edges = self.rows.iter().flat_map(|&(from, to, _)| [(from, to), (to, from)]);
            edges.filter(|edge| edge.0 == node).map(|edge| format!("{} ", edge.1)).collect::<String>() + "\n"
        };
        format!("{} {}\n{}", self.nodes, self.rows.len(), (1..=self.nodes).map(list).collect::<String>())
    }
}

#[test]
fn a_graph_reads_back_the_same_from_every_format() {
    let mut random = Random::seed_from_u64(1);
    for _ in 0..60 {
        let rows = Rows::random(&mut random);
        let arcs = || rows.rows.iter().map(|&(from, to, weight)| (from - 1, to - 1, weight));
        let expected = Graph::from_weighted_arcs(rows.nodes as usize, arcs()).unwrap();
        let from_zero = rows.each(|from, to, weight| format!("{} {} {weight}", from - 1, to - 1));
        assert_eq!(read(from_zero, "--weights file").unwrap().0, expected);

        let plain = rows.each(|from, to, weight| format!("{from} {to} {weight}"));
        for flags in ["--weights file", "--reverse", "--undirected --weights proportional"] {
            let (expected, _) = read(&plain, flags).unwrap();
            for file in rows.files() {
                assert_eq!(read(&file, flags).unwrap().0, expected, "{}", String::from_utf8_lossy(&file));
            }
        }
        assert_eq!(
            read(rows.metis(), "").unwrap().0,
            read(rows.each(|from, to, _| format!("{from} {to}")), "--undirected --no-header").unwrap().0
        );
    }
}

#[test]
fn row_order_never_changes_the_graph() {
    let mut random = Random::seed_from_u64(2);
    for _ in 0..100 {
        let mut rows = Rows::random(&mut random);
        let graphs = |rows: &Rows| {
            let numbered = rows.each(|from, to, weight| format!("{from} {to} {weight}"));
            let named = rows.each(|from, to, weight| format!("n{from},n{to},{weight}"));
            let bare = rows.each(|from, to, _| format!("{from} {to}"));
            [(numbered, "--weights file"), (named, "--undirected --weights file"), (bare, "")]
                .map(|(text, flags)| read(text, flags).unwrap().0)
        };
        let expected = graphs(&rows);
        for _ in 0..5 {
            rows.rows.shuffle(&mut random);
            assert_eq!(graphs(&rows), expected);
        }
    }
}

#[test]
fn damaged_bytes_give_a_sound_graph_or_an_input_error() {
    let mut random = Random::seed_from_u64(3);
    let splinters = ["\n", " ", "\"", ",", "\t", "#", "%", "[", "]", "<", ">", "&", "*", "{", "-", "0", "é", "\u{a0}"];
    let flags = ["", "", "--weights file", "--header", "--no-header", "--columns 2,1,3", "--undirected"];
    let formats =
        ["edge-list", "csv", "mtx", "graphml", "gml", "pajek", "metis"].map(|name| format!("--format {name}"));
    for _ in 0..200 {
        let rows = Rows::random(&mut random);
        for mut file in rows.files().into_iter().chain([rows.metis().into_bytes()]) {
            for _ in 0..random.random_range(1..5) {
                // Most guesses rest on the first bytes.
                let reach = if random.random() { file.len() } else { file.len().min(30) };
                let at = random.random_range(0..=reach);
                let end = file.len().min(at + random.random_range(0..6));
                match random.random_range(0..8) {
                    0 => file.truncate(at),
                    1 | 2 => drop(file.splice(at..end, [random.random()])),
                    _ => drop(file.splice(at..end, splinters.choose(&mut random).unwrap().bytes())),
                }
            }
            let format = formats.choose(&mut random).filter(|_| random.random_bool(0.2)).map_or("", String::as_str);
            match read(&file, &format!("{format} {}", flags.choose(&mut random).unwrap())) {
                Ok((graph, _)) => assert_sound(&graph),
                Err(error) => assert!(matches!(error, profitmax::Error::Input(error) if error.file.is_some())),
            }
        }
    }
}

fn assert_sound(graph: &Graph) {
    for node in (0..graph.node_count() as u32).take(100) {
        let sources = graph.sources_of(node);
        assert!(sources.is_sorted_by(|a, b| a < b) && !sources.contains(&node));
        assert!(sources.iter().all(|&source| (source as usize) < graph.node_count()));
        assert_eq!(graph.find(&graph.name(node)), Some(node));
    }
}
