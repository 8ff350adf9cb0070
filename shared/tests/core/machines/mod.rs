//! The order's and the transaction's state machines, under any sequence of events.

mod payment;

use alloy_primitives::{Address, B256, Bytes};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use provtree_core::chain::tx::{ChainView, Fees, Mined, Policy, Step, Tx};
use provtree_core::orders::{Funding, Job, JobState, Order, Phase, Queue};
use provtree_core::payments::Checkout;
use provtree_core::{ArtifactType, Domain};

fn order(parents: &[Option<usize>]) -> Order {
    let jobs = parents.iter().enumerate().map(|(n, parent)| Job {
        ar_id: n.to_string(),
        kind: ArtifactType(2),
        after: parent.filter(|parent| *parent < n),
        inputs: Vec::new(),
        price: 100,
        state: JobState::Queued,
        reverts: 0,
    });
    let (domain, funding) =
        (Domain { chain_id: 1, contract: Address::ZERO }, Funding::Card { session: None, charge: None });
    Order {
        currency: "usd".into(),
        ..Order::new("ord".into(), B256::ZERO, domain, funding, jobs.collect(), 0)
    }
}

#[test]
fn a_job_fails_with_its_input_as_with_its_parent() {
    let mut order = order(&[None, None, Some(1), None]);
    order.jobs[1].inputs = vec![0];
    order.checkout(&Checkout::Paid { intent: "pi".into(), amount: 400, tax: 0, currency: "usd".into() }, 1);
    order.advance(0, JobState::Failed { reason: "no".into() }, 1);
    let failures: Vec<_> = order.jobs.iter().map(Job::failure).collect();
    let (input, parent) = ("its input 0 could not be anchored", "its parent 1 could not be anchored");
    assert_eq!(failures, [Some("no"), Some(input), Some(parent), None]);
}

fn mined() -> impl Strategy<Value = Mined> {
    (0u64..10, any::<bool>()).prop_map(|(block, succeeded)| Mined { hash: B256::ZERO, block, succeeded })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn what_was_paid_is_anchored_or_owed_and_an_ended_order_stays_ended(
        parents in vec(option::of(0usize..4), 1..5),
        events in vec((0u8..10, any::<prop::sample::Index>()), 0..40),
    ) {
        let mut order = order(&parents);
        for (event, job) in events {
            let (before, job) = (order.clone(), job.index(parents.len()));
            let paid = |amount| Checkout::Paid { intent: "pi".into(), amount, tax: 0, currency: "usd".into() };
            let open = !matches!(order.jobs[job].state, JobState::Anchored { .. } | JobState::Failed { .. });
            match event {
                0 | 1 => order.checkout(&paid(order.amount()), 1),
                2 => order.checkout(&paid(77), 1),
                3 => order.checkout(&Checkout::Expired, 1),
                4 => order.checkout(&Checkout::Processing, 1),
                5 | 6 if open => order.advance(job, JobState::Anchored { tx: None, block: 1 }, 1),
                7 if open => order.advance(job, JobState::Failed { reason: "no".into() }, 1),
                8 if open && order.phase == Phase::Working => order.reverted(job, 1),
                _ => order.checkout(&Checkout::Failed, 1),
            }
            let charged = order.charge().map_or(0, |charge| charge.amount);
            let anchored = 100 * order.jobs.iter().filter(|job| job.landed_in().is_some()).count() as u64;
            match order.phase {
                Phase::Unpaid | Phase::Expired { .. } => prop_assert_eq!((charged, anchored), (0, 0)),
                Phase::Working => prop_assert_eq!(order.queue(), Some(Queue::Outbox)),
                Phase::Refunding { amount, .. } | Phase::Refunded { amount, .. } => prop_assert_eq!(anchored + amount, charged),
                Phase::Done => prop_assert_eq!(anchored, charged),
            }
            prop_assert!(before.charge().is_none() || before.charge() == order.charge());
            if matches!(before.phase, Phase::Done | Phase::Refunding { .. }) {
                prop_assert_eq!(&before, &order);
            }
        }
    }

    #[test]
    fn a_replacement_raises_both_fees_by_a_tenth_within_the_cap(max: u64, tip: u64, base in 0u64..1000, shift in 0u32..64, cap: u64) {
        let old = Fees { max: max >> shift, tip: tip.min(max) >> shift };
        if let Some(new) = old.replacement(Fees::current(base, 5, cap), cap) {
            let raised = |new: u64, old: u64| new > old && u128::from(new) * 10 >= u128::from(old) * 11;
            prop_assert!(raised(new.max, old.max) && raised(new.tip, old.tip) && new.tip <= new.max && new.max <= cap);
        } else {
            prop_assert!(u128::from(old.max) * 11 / 10 + 2 > u128::from(cap));
        }
    }

    #[test]
    fn a_transaction_is_given_up_only_when_final_and_replaced_only_while_its_nonce_is_free(
        (known, receipt) in (option::of(mined()), option::of(mined())),
        (head, finalized, nonce, final_nonce, base_fee) in (0u64..10, 0u64..10, 3u64..8, 3u64..8, 0u64..300),
        (missing_since, now) in (option::of(0u64..100), 0u64..200),
    ) {
        let new = Tx::new(5, "ord".into(), 0, 1, Fees { max: 100, tip: 1 }, Bytes::new(), 0);
        let tx = Tx { mined: known, missing_since, ..new };
        let chain = ChainView { head, finalized, nonce, final_nonce, base_fee, tip: 1 };
        match tx.step(receipt, &chain, &Policy { fee_cap: 200, replace_after: 50, missing_after: 60 }, now) {
            Step::Settle(mined) => prop_assert!(receipt == Some(mined) && mined.block <= finalized),
            Step::Abandon => prop_assert!(receipt.is_none() && final_nonce > 5 && missing_since.unwrap() + 60 <= now),
            Step::Replace(fees) => prop_assert!(receipt.or(known).is_none() && nonce <= 5 && (base_fee..=200).contains(&fees.max)),
            Step::Record(mined) => prop_assert_eq!(receipt, Some(mined)),
            Step::Broadcast | Step::Unmine => prop_assert!(receipt.is_none() && nonce <= 5),
            Step::Wait | Step::NoteMissing => prop_assert!(receipt.is_some() || nonce > 5),
        }
    }
}
