//! Graphs from arrays and files, and back to arrays.

use crate::frame::Source;
use crate::watch::{Watch, json};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use profitmax::Input;
use profitmax::cli::{Keyword, Network};
use pyo3::prelude::*;
use rayon::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Sources, targets and weights.
type Arcs<'py> = (Array<'py, u32>, Array<'py, u32>, Option<Array<'py, f64>>);

#[pyclass(frozen, module = "profitmax._native")]
pub struct Graph(pub Arc<profitmax::Graph>);

#[derive(FromPyObject)]
enum Names<'py> {
    Integers(PyReadonlyArray1<'py, i64>),
    Texts(Vec<String>),
}

#[pymethods]
impl Graph {
    /// From arcs between nodes that are numbered in the order of `names`.
    #[staticmethod]
    fn of_numbers(
        py: Python<'_>,
        watch: &Watch,
        names: Names<'_>,
        ends: [PyReadonlyArray1<'_, u32>; 2],
        weights: Option<PyReadonlyArray1<'_, f64>>,
        directed: bool,
    ) -> PyResult<Self> {
        let (sources, targets) = (ends[0].as_array(), ends[1].as_array());
        let weights = weights.as_ref().map(|all| all.as_slice()).transpose()?;
        let build = |nodes| {
            profitmax::Graph::from_fn(nodes, sources.len(), |row| (sources[row], targets[row]), weights, directed)
        };
        let graph = match &names {
            Names::Integers(ids) => {
                let ids = ids.as_slice()?;
                watch.run(py, || build(ids.len())?.with_integer_names(ids))
            }
            Names::Texts(names) => watch.run(py, || build(names.len())?.with_names(names)),
        };
        Ok(Self(graph?.into()))
    }

    /// From a file or a frame. Also returns how it was read, as JSON. `columns` are the chosen ones, and the weight's.
    #[staticmethod]
    fn read(
        py: Python<'_>,
        watch: &Watch,
        source: Source,
        keywords: Vec<Keyword>,
        choices: (Option<Vec<String>>, Option<String>, bool),
    ) -> PyResult<(Self, String)> {
        watch.run(py, || {
            let Network { reading: mut options, encoding, .. } = Network::new(&keywords)?;
            let input = source.into_input(watch).with_encoding(encoding);
            (options.columns, options.weight, options.ignores_weights) = choices;
            input.read_graph(&options).map(|(graph, reading)| (Self(graph.into()), json(&reading)))
        })
    }

    /// The numbers of nodes and of arcs, and whether it is directed.
    fn size(&self) -> (usize, usize, bool) {
        (self.0.node_count(), self.0.arc_count(), self.0.is_directed())
    }

    fn has_weights(&self) -> bool {
        self.0.weights_into(0).is_some()
    }

    /// Every arc once. The weight of a repeated one is that of all its rows, `as_chances` or as a sum.
    fn arcs<'py>(&self, py: Python<'py>, watch: &Watch, as_chances: bool) -> PyResult<Arcs<'py>> {
        let (graph, nodes) = (&*self.0, 0..self.0.node_count() as u32);
        let (sources, targets, weights) = watch.run(py, || {
            let weights_of = |node| if as_chances { graph.chances_into(node) } else { graph.weights_into(node) };
            let sources: Vec<_> = nodes.clone().flat_map(|node| graph.sources_of(node)).copied().collect();
            let targets: Vec<_> =
                nodes.clone().flat_map(|node| graph.sources_of(node).iter().map(move |_| node)).collect();
            Ok((sources, targets, nodes.map(weights_of).collect::<Option<Vec<_>>>().map(|lists| lists.concat())))
        })?;
        Ok((sources.into_pyarray(py), targets.into_pyarray(py), weights.map(|weights| weights.into_pyarray(py))))
    }

    /// The ids of the nodes from `first` to before `end`.
    fn names(&self, py: Python<'_>, watch: &Watch, first: u32, end: u32) -> PyResult<Vec<String>> {
        watch.run(py, || Ok((first..end).map(|node| self.0.name(node).into()).collect()))
    }

    /// The ids, if each is an integer in its plain spelling.
    fn integer_names<'py>(&self, py: Python<'py>, watch: &Watch) -> PyResult<Option<Array<'py, i64>>> {
        Ok(watch.run(py, || Ok(self.0.integer_names()))?.map(|ids| ids.into_pyarray(py)))
    }

    /// The node of each id, or −1.
    fn find<'py>(&self, py: Python<'py>, watch: &Watch, names: Vec<String>) -> PyResult<Array<'py, i64>> {
        let find = |name: &String| self.0.find(name).map_or(-1, i64::from);
        Ok(watch.run(py, || Ok(names.par_iter().map(find).collect::<Vec<_>>()))?.into_pyarray(py))
    }

    /// The nodes that a file lists.
    fn read_nodes(
        &self,
        py: Python<'_>,
        watch: &Watch,
        path: PathBuf,
        are_seeds: bool,
        encoding: Option<&str>,
    ) -> PyResult<Vec<u32>> {
        let read = if are_seeds { Input::read_seeds } else { Input::read_nodes };
        watch.run(py, || read(Input::file(&path).with_encoding(encoding.map(str::parse).transpose()?), &self.0))
    }
}

/// The place of each id that may stand for no value, and whether it surely does.
#[pyfunction]
pub fn find_nobodies(ids: Vec<String>) -> Vec<(usize, bool)> {
    ids.iter().enumerate().filter_map(|(place, id)| Some((place, profitmax::stands_for_nobody(id)?))).collect()
}
