//! The patterns that leave files out of a folder.

use std::path::Path;

use anyhow::Result;
use provtree_core::text;

use crate::output::exit::usage;
use crate::output::out;

#[derive(Default, clap::Args)]
pub(crate) struct Excludes {
    /// Leave out of the folder a name at any depth, as '*.log', or a path from its top, as 'runs/*.pt';
    /// repeat it for more
    #[arg(long, value_name = "GLOB")]
    pub(crate) exclude: Vec<String>,
}

pub(super) struct Matcher<'a>(Vec<Pattern<'a>>);

struct Pattern<'a> {
    given: &'a str,
    /// It matches whole paths from the folder's top.
    glob: String,
    is_used: bool,
}

impl Excludes {
    pub(crate) fn is_empty(&self) -> bool {
        self.exclude.is_empty()
    }

    pub(super) fn matcher(&self) -> Result<Matcher<'_>> {
        self.exclude.iter().map(|given| Pattern::new(given)).collect::<Result<_>>().map(Matcher)
    }
}

impl<'a> Pattern<'a> {
    fn new(given: &'a str) -> Result<Self> {
        let pattern = given.trim_end_matches('/');
        let mut glob = match pattern.strip_prefix("./").or_else(|| pattern.strip_prefix('/')) {
            Some(from_the_top) => from_the_top.to_owned(),
            None if pattern.contains('/') => pattern.to_owned(),
            None => format!("**/{pattern}"),
        };
        // To the library, a leading `!` means every path but these.
        if glob.starts_with('!') {
            glob.insert(0, '\\');
        }
        fast_glob::validate(given)
            .map_err(|why| usage(format!("--exclude {}: {why}", text::excerpt(given, 100))))?;
        Ok(Self { given, glob, is_used: false })
    }
}

impl Matcher<'_> {
    /// Whether this path within the folder is left out, with all beneath it.
    pub(super) fn excludes(&mut self, path: &Path) -> bool {
        let mut is_excluded = false;
        for pattern in &mut self.0 {
            if fast_glob::glob_match(&pattern.glob, path.as_os_str().as_encoded_bytes()) {
                (pattern.is_used, is_excluded) = (true, true);
            }
        }
        is_excluded
    }

    /// A mistyped pattern would otherwise anchor what it was meant to leave out, in silence.
    pub(super) fn note_unused(&self, folder: &str) {
        for Pattern { given, .. } in self.0.iter().filter(|pattern| !pattern.is_used) {
            out::note(format_args!("--exclude {} matches nothing in {folder}.", text::excerpt(given, 100)));
        }
    }
}
