//! What a command says that it checked, and what it does without the evidence.

use provtree_core::evidence::nonces_for;
use provtree_tests::NodeFault::*;
use serde_json::json;

use super::scene::{Scene, changed, seal};
use crate::support::User;

#[test]
fn a_line_and_a_field_say_what_was_checked() {
    let (scene, story) = Scene::with_story();
    let head = story.seal + 2;
    let line = format!(
        "checked at block {head} on 1 node: the logs match the contract's count; receipts prove 3 of 7 blocks with \
         logs; the contract confirms 2 facts\n"
    );
    assert_eq!(scene.run("verify file").exits(0).stderr, line);

    let run = scene.run_on_both("verify file --json --require-proof").exits(0);
    let mut checked = run.json()["checked"].take();
    assert!(checked["block_age_seconds"].take().is_u64());
    let expected = json!({
        "nodes": 2, "block": head, "block_age_seconds": null, "count": "proven", "blocks_with_logs": 7,
        "blocks_proven": 7, "views": 2, "cached_through": null, "warnings": [],
    });
    assert_eq!((checked, &*run.stderr), (expected, ""));
    User::stranger().run("verify first --require-proof").says(2, "--require-proof reads the chain");
}

#[test]
fn evidence_that_a_node_lacks_is_a_warning_and_under_require_proof_no_answer() {
    let (scene, _) = Scene::with_story();
    for (lacking, warning) in [
        (vec!["eth_getTransactionCount", "eth_getProof"], "no log is missing"),
        (
            vec!["eth_getBlockReceipts", "eth_getTransactionReceipt"],
            "not checked against their blocks' receipts",
        ),
        (vec!["eth_call"], "`isSealed` was not checked"),
    ] {
        let faults = Vec::from_iter(lacking.into_iter().map(Lacking));
        let run = scene.survives(&faults, "verify file --json").exits(0);
        assert!(run.stderr.contains(warning) && run.stdout.contains(warning), "{}", run.all());
        scene.run("verify file --require-proof").says(6, "--require-proof is given");
        scene.run_on_both("verify file --require-proof").exits(0);
    }
    let one_by_one =
        scene.survives(&[Lacking("eth_getBlockReceipts")], "verify file --require-proof").exits(0);
    assert!(!one_by_one.stderr.contains("warning"));
}

#[test]
fn the_count_holds_for_data_of_any_shape_and_size() {
    let (scene, mut rng) = (Scene::new(), fastrand::Rng::with_seed(11));
    // 23,806 bytes with no zero are the most that one chunk of code takes.
    let mut extras = Vec::from([0, 1, 31, 32, 33, 23_806, 23_807, 50_000].map(|length| vec![1; length]));
    assert_eq!(Vec::from_iter(extras.iter().map(|extra| nonces_for(extra))), [0, 1, 1, 1, 1, 1, 2, 3]);
    extras.extend((0..3).map(|_| (0..rng.usize(20_000..40_000)).map(|_| rng.u8(..2) * rng.u8(..)).collect()));
    for (n, extra) in extras.iter().enumerate() {
        let id = format!("a{n}");
        scene.mine([changed(&scene.owner, &id, &id, "", |call| call.extra = extra.clone().into())]);
    }
    let open = scene.owner.clone().open();
    scene.mine([seal(&open, "a1", ""), seal(&open, "a2", "a3")]);
    let all = scene.run("reconstruct --require-proof").says(0, "match the contract's proven count");
    assert_eq!(
        (all.stdout.lines().count(), all.stdout.matches(r#""sealed":true"#).count()),
        (extras.len(), 2)
    );
}

#[test]
fn an_answer_that_spans_too_many_blocks_says_how_much_of_it_was_not_proven() {
    let scene = Scene::new();
    for n in 0..130 {
        scene.mine([changed(&scene.owner, &format!("a{n}"), "a0", if n == 0 { "" } else { "a0" }, |_| {})]);
    }
    scene.run("tree a0").says(0, "122 anchors of this answer were not checked").says(0, "prove 8 of 130");
    let all = scene.run("reconstruct").says(0, "130 anchors of this answer were not checked").stdout;
    let ids =
        all.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["ar_id"].take());
    assert_eq!(Vec::from_iter(ids), Vec::from_iter((0..130).map(|n| format!("a{n}"))), "in chain order");
    assert!(!scene.run("tree a0 --require-proof").says(0, "prove 130 of 130").stderr.contains("warning"));
}
