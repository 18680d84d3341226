//! The CPU backend against enumeration, closed forms and naive twins.

use crate::backend::Workspace;
use crate::backend::fixtures::*;
use crate::backend::source::{Block, sorted_sets};
use crate::diffusion::Roots;
use crate::exact::{KINDS, Network, frequencies};
use crate::{Diffusion, Graph, Model, Weights};

/// Within five standard errors.
fn assert_frequency(seen: f64, chance: f64, draws: u64) {
    assert!(
        (seen - chance).abs() <= 5.0 * (chance.abs() * (1.0 - chance) / draws as f64).sqrt() + 1e-9,
        "{seen} is not {chance}"
    );
}

#[test]
fn set_frequencies_match_enumeration() {
    for (kind, seed) in KINDS.into_iter().flat_map(|kind| (0..6).map(move |seed| (kind, seed))) {
        let network = Network::random(seed, kind);
        let values = if seed % 2 == 0 { [1.0; 6] } else { [0.5, 0.0, 3.0, 1.0, 0.1, 2.0] };
        let roots = if seed % 2 == 0 { Roots::uniform(6) } else { Roots::by_value(&values) };
        let blocks = cpu_blocks(&network.diffusion, roots, 0..300_000);
        for (seen, chance) in frequencies(&blocks).into_iter().zip(network.mixed_chances(&values)) {
            assert_frequency(seen, chance, 300_000);
        }
    }
}

/// A hub is split into virtual nodes, and each of its arcs must still be an independent coin.
#[test]
fn the_arcs_of_a_hub_are_independent_coins() {
    const DRAWS: u64 = 20_000;
    let uneven = |leaf: u32| [0.02, 0.3, 0.59, 0.75, 1.0][leaf as usize % 5];
    let graph = Graph::from_weighted_arcs(401, (1..=400).map(|leaf| (leaf, 0, uneven(leaf)))).unwrap();
    for weights in [Weights::File, Weights::WeightedCascade, Weights::Constant(0.1), Weights::Constant(0.7)] {
        let chance = |leaf| match weights {
            Weights::File => uneven(leaf),
            Weights::Constant(chance) => chance,
            _ => 1.0 / 400.0,
        };
        let (diffusion, mut values) = (cascade(&graph, weights), [0.0; 401]);
        values[0] = 1.0;
        let blocks = cpu_blocks(&diffusion, Roots::by_value(&values), 0..DRAWS);
        let (mut counts, mut squares) = ([0.0; 401], 0.0);
        let mean: f64 = (1..=400).map(chance).sum();
        for set in blocks.iter().flat_map(Block::sets) {
            set.iter().for_each(|&node| counts[node as usize] += 1.0);
            squares += (set.len() as f64 - 1.0 - mean).powi(2) / DRAWS as f64;
        }
        (1..=400).for_each(|leaf| assert_frequency(counts[leaf as usize] / DRAWS as f64, chance(leaf), DRAWS));
        approx::assert_relative_eq!(
            squares,
            (1..=400).map(|leaf| chance(leaf) * (1.0 - chance(leaf))).sum(),
            max_relative = 0.06
        );
    }
}

#[test]
fn the_tuned_sampler_draws_the_sets_of_the_plain_walk() {
    // Across a multiple of 2³², where the keys' low word starts over.
    let sets = (1 << 32) - 150..(1 << 32) + 150;
    for diffusion in models() {
        let mut workspace = Workspace::new(&diffusion);
        let mut engine = cpu_engine(&mut workspace);
        let mut plain = Block::default();
        sets.clone().for_each(|index| {
            plain.push(&engine.context.source.plain_set(engine.context.source.key(0, index), usize::MAX))
        });
        let blocks = engine.blocks(&span(sets.clone())).unwrap();
        assert_eq!(blocks.iter().flat_map(|block| block.sizes.clone()).collect::<Vec<_>>(), plain.sizes);
        assert_eq!(sorted_sets(&blocks), sorted_sets(&[plain]));
    }
}

#[test]
fn sums_match_their_definitions() {
    for (weights, sets, columns) in
        [(Weights::WeightedCascade, 3001, 4), (Weights::Constant(0.2), 200, 13), (Weights::Trivalency, 700, 41)]
    {
        let (diffusion, table) = (cascade(&network(), weights), table(1500, columns));
        let mut workspace = Workspace::new(&diffusion);
        let mut engine = cpu_engine(&mut workspace);
        let blocks = engine.blocks(&span(0..sets)).unwrap();
        for job in jobs(columns as u32 - 1) {
            assert_means_close(
                &engine.means(&span(0..sets), &table, &job).unwrap(),
                &naive_means(&blocks, &table, &job),
                &job,
            );
        }
    }
}

#[test]
fn probes_match_their_definitions() {
    for (weights, sets, segments) in
        [(Weights::WeightedCascade, 4000, true), (Weights::Trivalency, 4000, false), (Weights::Constant(0.2), 60, true)]
    {
        assert_probes_match(
            &mut cpu_engine(&mut Workspace::new(&cascade(&network(), weights))),
            &wide_campaign(&network(), segments),
            sets,
        );
    }
}

#[test]
fn threads_and_memory_change_no_bit_and_no_count() {
    let (diffusion, table) = (cascade(&network(), Weights::WeightedCascade), table(1500, 4));
    let run = |(threads, memory)| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut workspace = Workspace::new(&diffusion);
            let mut engine = cpu_engine(&mut workspace);
            engine.context.memory = memory;
            let means = [0..65_536, 65_536..200_000, 0..200_000]
                .map(|sets| engine.means(&span(sets), &table, &jobs(3)[1]).unwrap());
            (means, engine.context.tally.sets, engine.context.tally.members)
        })
    };
    let [one, many, streamed] = [(1, 1 << 30), (3, 1 << 30), (2, 0)].map(run);
    assert_eq!(one.1, 200_000);
    assert_eq!((&one, &one), (&many, &streamed));
}

#[test]
fn every_vector_path_gives_the_same_sets_and_sums() {
    let (models, table) = (models(), table(1500, 20));
    let results = crate::simd::tests::on_every_path(|| {
        let on_model = |diffusion| {
            let mut workspace = Workspace::new(diffusion);
            let mut engine = cpu_engine(&mut workspace);
            (
                engine.blocks(&span(0..300)).unwrap(),
                jobs(19).map(|job| engine.means(&span(0..300), &table, &job).unwrap()),
            )
        };
        models.iter().map(on_model).collect::<Vec<_>>()
    });
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn a_stored_set_takes_4_bytes_a_member_and_under_8_more() {
    let diffusion = cascade(&network(), Weights::WeightedCascade);
    let mut workspace = Workspace::new(&diffusion);
    let mut engine = cpu_engine(&mut workspace);
    engine.sample(&span(0..50_000)).unwrap();
    let members = engine.context.tally.members;
    assert!((4 * members..=4 * members + 8 * 50_000).contains(&engine.worker().stored_bytes()));
}

#[test]
fn threshold_weights_may_pass_1_only_by_rounding() {
    let model = |weight| {
        Diffusion::new(
            &Graph::from_weighted_arcs(3, [(0, 2, 0.5), (1, 2, weight)])?,
            Model::LinearThreshold,
            Weights::File,
        )
    };
    assert!(model(0.502).unwrap_err().to_string().contains("into node 2 sum to 1.002"));
    let rounded = model(0.501).unwrap();
    let sets = sorted_sets(&cpu_engine(&mut Workspace::new(&rounded)).blocks(&span(0..30_000)).unwrap());
    assert!(sets.contains(&vec![2, 1]) && !sets.contains(&vec![2]));
}

#[test]
fn the_roundings_of_many_faint_arcs_cancel() {
    use crate::diffusion::tables::POISSON;
    const WORDS: f64 = (1u64 << 32) as f64;
    // A power of two of entries is the hard case: then a fraction has few values, and 0 is one for every entry.
    for leaves in [1 << 16, 50_000] {
        let into_hub = (1..=leaves).map(|leaf| (leaf, 0, if leaf == 1 { 0.5 } else { 1e-12 }));
        let into_leaves = (1..=leaves).map(|leaf| (leaves + 1, leaf, 1e-12));
        let graph = Graph::from_weighted_arcs(leaves as usize + 2, into_hub.chain(into_leaves)).unwrap();
        let diffusion = cascade(&graph, Weights::File);
        let tables = diffusion.tables().unwrap();
        let (hub, len) = (tables.records[0], u64::from(leaves));
        assert_eq!(hub.shape & 3, POISSON);
        // Counts the words that pick a faint arc, from the two ends of each entry's run of words.
        let faint = (0..len).map(|slot| {
            let (first, end) = ((slot << 32).div_ceil(len), ((slot + 1) << 32).div_ceil(len));
            let picks_faint = |word: u64| tables.resolve(hub.start + slot as u32, (word * len) as u32) != 1;
            assert!(!picks_faint(end - 1));
            (first..end).take_while(|&word| picks_faint(word)).count()
        });
        let first_steps = tables.records[1..=leaves as usize].iter().filter(|record| record.len() > 0).count();
        let wanted = f64::from(leaves) * 1e-12 * WORDS;
        approx::assert_relative_eq!(faint.sum::<usize>() as f64 * 2f64.ln(), wanted, max_relative = 0.25);
        approx::assert_relative_eq!(first_steps as f64, wanted, max_relative = 0.25);
    }
}
