//! Graph files, read through the public interface.

mod archives;
mod binary;
mod dialects;
mod encodings;
mod ends;
mod exports;
mod formats;
mod ids;
mod in_memory;
mod large;
mod layouts;
mod markup;
mod properties;
mod rows;

use profitmax::{Graph, Input, ReadOptions, Reading, Result, Weights, read_graph};

/// Reads `bytes` from a file with this name.
fn read_named(name: &str, bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<(Graph, Reading)> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read_graph(&path, options)
}

/// Reads `bytes` from a stream whose name tells nothing, with options that are spelled as on the command line.
fn read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<(Graph, Reading)> {
    let (mut options, mut words) = (ReadOptions::default(), flags.split_whitespace());
    while let Some(flag) = words.next() {
        match flag {
            "--directed" | "--undirected" => options.directed = Some(flag == "--directed"),
            "--header" | "--no-header" => options.header = Some(flag == "--header"),
            "--reverse" => options.reverse = true,
            "--format" => options.format = Some(words.next().unwrap().parse()?),
            "--sheet" => options.sheet = words.next().map(String::from),
            "--columns" => options.columns = Some(words.next().unwrap().split(',').map(String::from).collect()),
            "--weights" if words.next() == Some("file") => options.weights = Weights::File,
            "--weights" => options.weights = Weights::Proportional,
            _ => panic!("unknown flag {flag}"),
        }
    }
    Input::stream("data", bytes.as_ref()).read_graph(&options)
}

/// The arcs as `source>target`, by source and then by target, and then the nodes that have none.
fn describe(graph: &Graph) -> String {
    let nodes = || 0..graph.node_count() as u32;
    let mut arcs: Vec<_> = nodes().flat_map(|to| graph.sources_of(to).iter().map(move |&from| (from, to))).collect();
    arcs.sort_unstable();
    let lone = nodes().filter(|&node| arcs.iter().all(|arc| arc.0 != node && arc.1 != node));
    let words = arcs.iter().map(|&(from, to)| format!("{}>{}", graph.name(from), graph.name(to)));
    words.chain(lone.map(|node| graph.name(node).into())).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn reads_as(text: impl AsRef<[u8]>, flags: &str, expected: &str) -> Reading {
    let shown = String::from_utf8_lossy(text.as_ref()).into_owned();
    let (graph, reading) = read(text, flags).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
    assert_eq!(describe(&graph), expected, "{shown:?}");
    reading
}

/// Asserts that the file is refused with a message that holds each of `parts`.
#[track_caller]
fn is_refused(text: impl AsRef<[u8]>, flags: &str, parts: &[&str]) {
    let message = match read(text, flags) {
        Ok((graph, _)) => panic!("read as {}", describe(&graph)),
        Err(error) => error.to_string(),
    };
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[track_caller]
fn has_notice(reading: &Reading, part: &str) {
    assert!(reading.notices.iter().any(|notice| notice.contains(part)), "{:?}", reading.notices);
}
