//! `provtree bundle`: print one file that proves an anchor without any service.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use alloy_primitives::B256;
use anyhow::Result;
use provtree_core::bundle::{Bundle, Contents, MAX_BYTES};
use provtree_core::folder::Listing;
use provtree_core::text;

use crate::client::Global;
use crate::input::key::KeyArgs;
use crate::input::{self, listing};
use crate::output::exit::{Exit, usage};
use crate::output::out;
use crate::source::{ChainArgs, Source};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  provtree bundle AR-2026-r00tAAA > data.csv.provtree.json
  provtree bundle AR-2026-f0ldAAA --listing model.sha256 > model.provtree.json
  provtree bundle AR-2026-f0ldAAA --listing model.sha256 --member weights/part-1.bin > part-1.provtree.json

`provtree verify FILE --bundle BUNDLE` checks it. For a private anchor, your key adds the salt:
whoever has that bundle can then confirm a guess at the file.")]
pub(crate) struct Args {
    /// The anchor
    #[arg(value_parser = input::anchor_id)]
    id: String,
    /// A folder's listing. The bundle then names every file, unless --member picks one
    #[arg(long, value_name = "FILE")]
    listing: Option<PathBuf>,
    /// Prove only this file of the listing, and name no other
    #[arg(long, value_name = "PATH", requires = "listing")]
    member: Option<String>,
    /// Wait up to an hour for the anchor's block to be final, instead of exiting 4
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    chain: ChainArgs,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<Exit> {
    let listing = args.listing.as_deref().map(listing::read).transpose()?;
    let (mut bundle, mut contents) = fetch(&args, global).await?;
    if contents.anchor.annex().private {
        bundle.salt = salt(&args.key, &contents)?;
        contents.salt = bundle.salt;
    }
    if let Some(listing) = listing {
        add_folder(&mut bundle, &contents, &listing, args.member.as_deref())?;
    }
    let mut file = Vec::new();
    out::json_line(&mut file, &bundle)?;
    if file.len() > MAX_BYTES {
        return Err(usage(format!(
            "with this listing the bundle would pass {} MiB; leave it out, and give it to `verify --listing`",
            MAX_BYTES >> 20
        )));
    }
    out::write(|out| out.write_all(&file))?;
    Ok(Exit::Done)
}

async fn fetch(args: &Args, global: &Global) -> Result<(Bundle, Contents)> {
    const LONGEST_WAIT: Duration = Duration::from_secs(3600);
    let start = Instant::now();
    loop {
        match Source::new(&args.chain, global)?.bundle(&args.id).await {
            Err(error)
                if args.wait && Exit::of(&error) == Exit::Pending && start.elapsed() < LONGEST_WAIT => {}
            answer => return answer,
        }
        let _spinner = out::spinner("waiting until the block is final");
        tokio::time::sleep((start.elapsed() / 8).clamp(Duration::from_millis(250), Duration::from_secs(30)))
            .await;
    }
}

fn salt(key: &KeyArgs, contents: &Contents) -> Result<Option<B256>> {
    let anchor = &contents.anchor;
    match key.token_if_given()?.filter(|token| token.commitment(&anchor.ar_id) == anchor.commitment) {
        Some(token) => {
            out::note(format_args!(
                "The bundle holds this private anchor's salt, so share it as you would the file."
            ));
            Ok(Some(token.salt(&anchor.ar_id)))
        }
        None if key.key_file.is_some() => {
            Err(Exit::Mismatch.because(format!("this key does not own {}", anchor.ar_id)))
        }
        None => {
            out::note(format_args!(
                "This anchor is private, so no file matches the bundle without its salt. Its owner's --key-file adds that."
            ));
            Ok(None)
        }
    }
}

fn add_folder(
    bundle: &mut Bundle,
    contents: &Contents,
    listing: &Listing,
    member: Option<&str>,
) -> Result<()> {
    let (annex, id) = (contents.anchor.annex(), &contents.anchor.ar_id);
    if annex.private && contents.salt.is_none() {
        return Err(usage("a private folder's listing needs the salt too: give its owner's --key-file"));
    }
    if !contents.is_manifest(listing.manifest_hash())
        || annex.folder.is_some_and(|own| own != listing.folder())
    {
        return Err(Exit::Mismatch.because(format!("this is not the listing that {id} anchored")));
    }
    let Some(path) = member else {
        bundle.listing = Some(listing.to_string());
        return Ok(());
    };
    if annex.folder.is_none() {
        return Err(usage(format!(
            "{id} has no Merkle root on chain, so only its whole listing proves a file"
        )));
    }
    let member = listing.member(path.trim_start_matches("./"));
    let unlisted =
        || usage(format!("the listing has no {}; give its path within the folder", text::excerpt(path, 300)));
    bundle.member = Some(member.ok_or_else(unlisted)?);
    Ok(())
}
