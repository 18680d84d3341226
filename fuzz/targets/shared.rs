//! What the targets share: settings taken from the fuzzer's bytes, and what every outcome must satisfy.

use profitmax::{Error, Format, Graph, Input, ReadOptions, Result, Weights};
use std::sync::LazyLock;

/// Runs `work` on the calling thread alone, so that coverage is the same for the same bytes.
pub fn alone(work: impl FnOnce()) {
    static POOL: LazyLock<()> =
        LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap());
    LazyLock::force(&POOL);
    work();
}

/// The value, or `None` after checking that the error is one for the user that names its file.
pub fn orderly<T>(outcome: Result<T>) -> Option<T> {
    outcome.inspect_err(|error| assert!(matches!(error, Error::Input(error) if error.file.is_some()), "{error}")).ok()
}

/// Reads a graph. The first byte picks the options and the second one of `formats`; `00` picks none.
pub fn read_graph(data: &[u8], formats: &[&str]) {
    let [flags, format, file @ ..] = data else { return };
    let [flags, format] = [flags, format].map(|byte| usize::from(byte ^ b'0'));
    let mut options = ReadOptions::default();
    options.weights = [Weights::WeightedCascade, Weights::File, Weights::Proportional][flags % 3];
    options.header = [None, Some(true), Some(false)][flags / 3 % 3];
    options.directed = [None, Some(true), Some(false)][flags / 9 % 3];
    let columns = [None, Some("2,1"), Some("1,2,3"), Some("from,to,w")][flags / 27 % 4];
    options.columns = columns.map(|columns| columns.split(',').map(String::from).collect());
    options.format = formats.get(format.wrapping_sub(1)).map(|name| name.parse::<Format>().unwrap());
    let name = ["data", "data.adjlist", "data.graph", "data.txt"][format / 64];
    alone(|| {
        if let Some((graph, _)) = orderly(Input::stream(name, file).read_graph(&options)) {
            assert_sound(&graph);
        }
    });
}

/// Checks the first nodes' arcs and ids.
pub fn assert_sound(graph: &Graph) {
    for node in (0..graph.node_count() as u32).take(100) {
        let sources = graph.sources_of(node);
        assert!(sources.is_sorted_by(|a, b| a < b) && !sources.contains(&node));
        assert!(sources.iter().all(|&source| (source as usize) < graph.node_count()));
        assert_eq!(graph.find(&graph.name(node)), Some(node), "{:?}", graph.name(node));
    }
}

/// Four nodes with an arc from each to every other, under numbers or under names.
pub fn small_graph(named: bool) -> Graph {
    let graph = Graph::from_arcs(4, (0..16).map(|pair| (pair / 4, pair % 4))).unwrap();
    if named { graph.with_names(["#a", "b", "c|d", "é"]).unwrap() } else { graph }
}
