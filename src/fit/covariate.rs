//! What the regressions know of each node: its degree, or a column of the node table.
//!
//! Each parts the nodes into a few classes, so that one pass over the nodes gives a likelihood that is cheap to evaluate.

use crate::attributes::Attribute;
use crate::{Error, NodeAttributes, Result};
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// Numbers are cut into classes this wide on the scale of their normal scores, and this many on either side of 0.
const SCORE_STEP: f64 = 0.3;
const SCORE_STEPS: i32 = 10;

/// The square of a normal score counts this much beside the score, so that a line is preferred to a parabola.
const CURVATURE: f64 = 0.25;

/// Numbers with at most this many values count as labels.
const FEW_VALUES: usize = 8;

/// Only this many labels have an effect of their own. The rarer ones share one.
const MOST_LABELS: usize = 62;

#[derive(Debug)]
pub(super) struct Covariate {
    /// The class of each node.
    pub classes: Vec<u8>,
    pub class_count: usize,
    /// Functions of the class, each of which gets a slope.
    pub curves: Vec<Vec<f64>>,
    /// The classes that get an effect of their own.
    pub levels: Range<usize>,
}

impl Covariate {
    /// The logarithm of the degree, less that of a typical arc's end. Degrees from 8 on are pooled, in four classes for
    /// each power of 2.
    pub fn of_degrees(degrees: &[u32]) -> Self {
        let size = |degree: u32| (degree as f32).max(0.5);
        let quarter_octave = |degree| size(degree).to_bits() >> (f32::MANTISSA_DIGITS - 3);
        let classes = Vec::from_iter(degrees.iter().map(|&degree| (quarter_octave(degree) - quarter_octave(0)) as u8));
        let mut sums = vec![(0.0, 0.0); classes.iter().max().map_or(0, |&last| usize::from(last) + 1)];
        for (&class, &degree) in classes.iter().zip(degrees) {
            let (nodes, arcs) = &mut sums[usize::from(class)];
            (*nodes, *arcs) = (*nodes + 1.0, *arcs + f64::from(size(degree)));
        }
        let log = |&(nodes, arcs): &(f64, f64)| if nodes > 0.0 { (arcs / nodes).ln() } else { 0.0 };
        let centre = sums.iter().map(|sum| sum.1 * log(sum)).sum::<f64>() / sums.iter().map(|sum| sum.1).sum::<f64>();
        let logs = sums.iter().map(|sum| log(sum) - centre).collect();
        Self { classes, class_count: sums.len(), curves: vec![logs], levels: 0..0 }
    }

    /// The column of a node table that is called `name`.
    pub fn of_feature(table: &NodeAttributes, name: &str) -> Result<Self> {
        let column = table.feature(name)?;
        let mut sorted = Vec::from_iter(column.numbers.iter().flatten().copied().filter(|x| !x.is_nan()));
        sorted.sort_unstable_by(f64::total_cmp);
        match &column.numbers {
            Some(numbers) if sorted.chunk_by(|a, b| a == b).count() > FEW_VALUES => {
                Ok(Self::of_numbers(numbers, &sorted))
            }
            _ => Self::of_labels(column).map_err(|error| error.in_file(&table.source)),
        }
    }

    /// A parabola in the normal score of each number's rank, which neither a unit, a skew nor an outlier changes. The
    /// last class has the nodes without a number.
    fn of_numbers(numbers: &[f64], sorted: &[f64]) -> Self {
        let below = |score: f64| libm::erfc(-score / SQRT_2) / 2.0;
        let cuts = Vec::from_iter((-SCORE_STEPS..SCORE_STEPS).map(|step| below((f64::from(step) + 0.5) * SCORE_STEP)));
        let blank = cuts.len() + 1;
        let class = |&number: &f64| {
            let ranks = sorted.partition_point(|&x| x < number) + sorted.partition_point(|&x| x <= number);
            let share = ranks as f64 / (2 * sorted.len()) as f64;
            (if number.is_nan() { blank } else { cuts.partition_point(|&cut| cut < share) }) as u8
        };
        let curve = |of: fn(f64) -> f64| {
            (-SCORE_STEPS..=SCORE_STEPS).map(|step| of(f64::from(step) * SCORE_STEP)).chain([0.0]).collect()
        };
        Self {
            classes: numbers.iter().map(class).collect(),
            class_count: blank + 1,
            curves: vec![curve(|score| score), curve(|score| CURVATURE * (score * score - 1.0))],
            levels: blank..blank + usize::from(sorted.len() < numbers.len()),
        }
    }

    fn of_labels(column: &Attribute) -> Result<Self> {
        let (labels, of_node) = column.labels();
        if let [label] = labels[..] {
            let cause = format!("column {:?} is {label:?} for every node", column.name);
            return Err(Error::input(cause, "fill it in, or leave it out of `features`"));
        }
        if 2 * of_node.iter().filter(|&&label| label as usize >= MOST_LABELS).count() > of_node.len() {
            let cause =
                format!("column {:?} has {} labels, most of them too rare to learn from", column.name, labels.len());
            return Err(Error::input(cause, "group them or make them numbers, such as a date as an age in days"));
        }
        let class_count = labels.len().min(MOST_LABELS + 1);
        let classes = of_node.iter().map(|&label| label.min(MOST_LABELS as u32) as u8).collect();
        Ok(Self { classes, class_count, curves: vec![], levels: 0..class_count })
    }
}

/// The covariates of a graph's nodes.
pub(super) struct Covariates {
    pub out_degrees: Covariate,
    pub in_degrees: Covariate,
    pub features: Vec<Covariate>,
}
