//! Whatever strangers attach, name or write, a request's store calls and its reply stay bounded.

use std::collections::BTreeSet;

use provtree_core::http::envelope_bytes;
use provtree_core::{OwnershipToken, limits};
use provtree_tests::{Made, Synthetic};
use serde_json::json;

use super::{graph_pages, ids, joined, made_from};

/// `PROVTREE_GRAPH_SIZE=10000` tries the same on larger graphs.
fn size(default: usize) -> usize {
    std::env::var("PROVTREE_GRAPH_SIZE").map_or(default, |size| size.parse().unwrap())
}

const MOST_CALLS: usize = 110;

#[tokio::test]
async fn a_long_chain_of_inputs_comes_in_bounded_pages() {
    let ((chain, rig), size) = (Synthetic::with_rig().await, size(250));
    chain.mine_all(
        (0..size)
            .map(|n| made_from(&format!("n{n}"), &Vec::from_iter((n > 0).then(|| format!("n{}", n - 1))))),
    );
    rig.ingest().await;
    rig.store.take_ops();
    let bounded = || assert!(rig.store.take_ops().len() <= MOST_CALLS);
    let pages = graph_pages(&rig.api, &format!("n{}", size - 1), 500, bounded).await;
    assert_eq!(ids(&joined(&pages, "anchors")), (0..size).rev().map(|n| format!("n{n}")).collect::<Vec<_>>());
    assert_eq!(joined(&pages, "edges").len(), size - 1);
}

#[tokio::test]
async fn a_wide_fan_comes_in_bounded_pages_in_both_directions() {
    let ((chain, rig), size) = (Synthetic::with_rig().await, size(400));
    let mut level: Vec<_> = (0..size).map(|n| format!("0-{n}")).collect();
    let mut anchors = vec![made_from("data", &[])];
    anchors.extend(level.iter().map(|id| made_from(id, &["data".into()])));
    for depth in 1.. {
        let above: Vec<_> =
            level.chunks(32).zip(0..).map(|(inputs, n)| made_from(&format!("{depth}-{n}"), inputs)).collect();
        level = above.iter().map(|made| String::from_utf8(made.id.clone()).unwrap()).collect();
        anchors.extend(above);
        if level.len() == 1 {
            break;
        }
    }
    let count = anchors.len();
    chain.mine_all(anchors);
    rig.ingest().await;
    rig.store.take_ops();

    let bounded = || assert!(rig.store.take_ops().len() <= MOST_CALLS);
    let pages = graph_pages(&rig.api, &level[0], 500, bounded).await;
    assert!(!joined(&pages, "unexplored").is_empty(), "this graph is too wide for a cursor");
    assert!(pages.iter().all(|page| page["next"].as_str().is_none_or(|next| next.len() < 6200)));
    assert_eq!(ids(&joined(&pages, "anchors")).into_iter().collect::<BTreeSet<_>>().len(), count);

    // `/derived` refuses a stale index, and the walk of a large graph can outlast its freshness.
    rig.ingest().await;
    rig.store.take_ops();
    let page = rig.api.get("/derived/data?limit=100000").await.expect(200);
    assert_eq!(page["anchors"].as_array().unwrap().len(), size.min(limits::MAX_PAGE_RECORDS));
    assert!(rig.store.take_ops().len() <= 10);
    assert_eq!(rig.api.all("/derived/data?limit=300", "anchors").await.len(), size);
}

#[tokio::test]
async fn no_text_on_the_chain_makes_a_reply_too_large_for_lambda() {
    let (chain, rig) = Synthetic::with_rig().await;
    let (mut random, token, hash) =
        (fastrand::Rng::with_seed(1), OwnershipToken::generate(), format!("{:064}", 7));
    // These grow the most when they are escaped, once in the reply and again in Lambda's envelope.
    let mut text =
        |most: usize| random.choice(["\u{1}", "\"", "\\"]).unwrap().repeat(random.usize(most / 2..most));
    let anchors: Vec<_> = Made::tree(&token, "a", 30, true)
        .zip(0..)
        .map(|(made, n)| {
            let data = json!({"url": if n == 9 { "\u{1}".repeat(1_000_000) } else { text(90_000) }});
            let extra = made.kind.encode(data.as_object().unwrap()).unwrap().into();
            Made { title: text(2000).into(), extra, manifest_hash: hash.clone(), ..made }
        })
        .collect();
    let user = made_from("user", &[format!("sha256:{hash}")]);
    chain.mine_all(anchors.into_iter().chain([user]));
    rig.ingest().await;

    for (path, field, count) in [
        ("/tree/a-0", "anchors", 30),
        (&format!("/verify/hash/{hash}"), "anchors", 30),
        ("/lineage/a-29", "ancestors", 29),
        ("/graph/a-29", "anchors", 30),
        ("/derived/a-8", "anchors", 2),
    ] {
        let (mut listed, mut cursor) = (0, Some(String::new()));
        while let Some(next) = cursor {
            let page = rig.api.get(&format!("{path}?limit=500&cursor={next}")).await.expect(200);
            let envelope = json!({"statusCode": 200, "body": page.to_string()}).to_string();
            assert!(envelope.len() < limits::REPLY_BYTES - 10_000, "{path}: {} bytes", envelope.len());
            assert!(envelope.len().abs_diff(envelope_bytes(&page)) < 100);
            listed += page[field].as_array().unwrap().len();
            cursor = page["next"].as_str().map(str::to_owned);
        }
        assert_eq!(listed, count, "{path}");
    }
    assert_eq!(rig.api.get("/verify/a-9").await.expect(200)["clipped"], true);
    assert!(rig.api.get("/verify/a-8").await.expect(200).get("clipped").is_none());
}
