//! `provtree reconstruct`: the whole registry, from the chain alone.

use std::io::{self, Write};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;
use provtree_core::Registry;

use crate::output::exit::Exit;
use crate::output::out;
use crate::source::ChainArgs;

/// Records that a thread turns into text at a time.
const BATCH: usize = 64;
/// More would only wait for the one that writes.
const MOST_THREADS: usize = 4;

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  provtree reconstruct --rpc-url URL --contract ADDRESS --from-block N > registry.jsonl

Records come in chain order, voided and suppressed ones too.
If logs are missing, it prints what it found and exits 6.")]
pub(crate) struct Args {
    #[command(flatten)]
    chain: ChainArgs,
}

pub(crate) async fn run(args: Args) -> Result<Exit> {
    let chain = args.chain.required()?;
    let (registry, outcome) = chain.registry_as_found().await?;
    out::write(|out| {
        let written = write_records(out, &registry);
        written.and_then(|()| out.flush()).inspect_err(|_| chain.forget_notes())
    })?;
    outcome.map(|()| Exit::Done)
}

/// Writes every record in chain order. The threads take batches in turn, and each gets at most two ahead.
fn write_records(out: &mut impl Write, registry: &Registry) -> io::Result<()> {
    let batches = registry.records().len().div_ceil(BATCH);
    let threads = thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
    let lines = |batch: usize| -> io::Result<Vec<u8>> {
        let mut lines = Vec::new();
        for record in registry.records_at(batch * BATCH..(batch + 1) * BATCH) {
            out::json_line(&mut lines, &record)?;
        }
        Ok(lines)
    };
    thread::scope(|scope| {
        let queues = Vec::from_iter((0..threads).map(|first| {
            let (sender, queue) = mpsc::sync_channel(1);
            let mut own = (first..batches).step_by(threads);
            scope.spawn(move || own.try_for_each(|batch| sender.send(lines(batch))));
            queue
        }));
        let mut turns = queues.iter().cycle().take(batches);
        turns.try_for_each(|queue| out.write_all(&queue.recv().map_err(io::Error::other)??))
    })
}
