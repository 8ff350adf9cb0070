//! A whole registry, from its entries alone.

mod links;

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::iter::successors;
use std::ops::Range;
use std::sync::Arc;

use alloy_primitives::B256;

pub use self::links::{BrokenLink, LinkFault};
use self::links::{Index, Links, fingerprint};
use super::graph::Graph;
use super::linked::LinkedAnchor;
use super::packed::{Extent, Storage, pack};
use crate::{
    AnchorVerdict, ArId, Entry, Horizon, OwnershipToken, Publisher, Record, Status, Tally, TreeInfo,
    TreeVerdict, text,
};

/// Every anchor of one or more contracts, with its status. Where contracts share an id, the earliest answers.
#[derive(Debug, Default)]
pub struct Registry {
    links: Links,
    /// By the tree's root, with the anchor that makes the claim.
    publishers: HashMap<Index, (Index, Publisher)>,
    horizon: Horizon,
}

impl Registry {
    /// Applies entries, which must be in chain order.
    pub fn new(entries: impl IntoIterator<Item = Entry>, horizon: Horizon) -> Self {
        let mut bytes = Vec::new();
        let entries = Vec::from_iter(entries.into_iter().map(|entry| {
            let start = bytes.len();
            pack(&entry, &mut bytes);
            (entry, Extent { start: start as u64, length: bytes.len() - start })
        }));
        Self::from_packed(Arc::new(bytes), entries, horizon)
    }

    /// Like [`Self::new`], for entries that `storage` already holds. It keeps none of their text in memory.
    #[doc(hidden)]
    pub fn from_packed(
        storage: Arc<dyn Storage>,
        entries: impl IntoIterator<Item = (Entry, Extent)>,
        horizon: Horizon,
    ) -> Self {
        let mut registry = Self { links: Links::new(storage, entries), publishers: HashMap::new(), horizon };
        registry.find_publishers(None);
        registry
    }

    /// Says which chain the entries are from, so that a publisher's claim made for another chain does not count.
    #[must_use]
    pub fn on_chain(mut self, chain_id: u64) -> Self {
        self.find_publishers(Some(chain_id));
        self
    }

    /// A later claim in a tree takes an earlier one's place.
    fn find_publishers(&mut self, chain_id: Option<u64>) {
        let claims = self.all().filter(|index| self.links.slot(*index).kind.is_gated()).filter_map(|index| {
            let linked = self.links.linked(index);
            let publisher = linked.publisher_claim(chain_id).filter(|_| linked.status() == Status::Active)?;
            Some((self.root(index), (index, publisher)))
        });
        self.publishers = claims.collect();
    }

    fn all(&self) -> Range<Index> {
        0..self.links.slots.len() as Index
    }

    fn parent(&self, index: Index) -> Option<Index> {
        self.links.slot(index).parent
    }

    fn root(&self, index: Index) -> Index {
        self.links.slot(index).root
    }

    fn record_at(&self, index: Index) -> Record {
        self.record_of(index, &self.links.linked(index))
    }

    fn record_of(&self, index: Index, linked: &LinkedAnchor) -> Record {
        let publisher = self.publishers.get(&self.root(index)).map(|(_, publisher)| publisher.clone());
        Record { publisher, ..linked.record(self.horizon) }
    }

    /// Every record, hidden ones too, in chain order.
    pub fn records(&self) -> impl ExactSizeIterator<Item = Record> {
        self.all().map(|index| self.record_at(index))
    }

    /// The part of [`Self::records`] at these positions, without building the records before it.
    #[doc(hidden)]
    pub fn records_at(&self, positions: Range<usize>) -> impl Iterator<Item = Record> {
        self.all().skip(positions.start).take(positions.len()).map(|index| self.record_at(index))
    }

    /// The record with this id.
    pub fn record(&self, id: &ArId) -> Option<Record> {
        self.links.find(id).map(|index| self.record_at(index))
    }

    /// Every claim on a file's SHA-256, hidden ones too, earliest first.
    pub fn claims(&self, sha256: B256) -> Vec<Record> {
        let file = fingerprint(sha256);
        let likely = self.all().filter(|index| self.links.slot(*index).file == file);
        let records = likely.map(|index| self.record_at(index));
        records.filter(|record| text::sha256(&record.manifest_hash) == Some(sha256)).collect()
    }

    /// The tree that holds this anchor: its members and the roots attached to them, hidden ones too,
    /// parents first.
    pub fn tree(&self, id: &ArId) -> Option<(TreeInfo, Vec<Record>)> {
        let root = self.root(self.links.find(id)?);
        let attached = |index| {
            !self.links.slot(index).kind.is_governance()
                && self.parent(index).is_some_and(|parent| self.root(parent) == root)
        };
        let anchors = self.all().filter(|index| self.root(*index) == root || attached(*index));
        Some((self.links.linked(root).tree_info(), anchors.map(|index| self.record_at(index)).collect()))
    }

    /// This anchor's ancestors, across trees, nearest first.
    pub fn lineage(&self, id: &ArId) -> Option<Vec<Record>> {
        let ancestors = successors(self.parent(self.links.find(id)?), |index| self.parent(*index));
        Some(ancestors.map(|index| self.record_at(index)).collect())
    }

    /// This anchor and all that it was made from, by parents and inputs.
    pub fn graph(&self, id: &ArId) -> Option<Graph> {
        let by_file = LazyCell::new(|| {
            let mut by_file = Vec::from_iter(self.all().map(|index| (self.links.slot(index).file, index)));
            by_file.sort_unstable();
            by_file
        });
        let claims_on = |hash: B256| {
            let first = by_file.partition_point(|(file, _)| *file < fingerprint(hash));
            let likely = by_file[first..].iter().take_while(|(file, _)| *file == fingerprint(hash));
            let claims = likely.map(|(_, index)| self.links.linked(*index));
            Vec::from_iter(claims.filter(|claim| text::sha256(&claim.anchor.manifest_hash) == Some(hash)))
        };
        // Whatever names an anchor is later than it, so taking the latest first meets each anchor once.
        let (mut graph, mut left) = (Graph::default(), BTreeSet::from([self.links.find(id)?]));
        let mut claims = HashMap::new();
        while let Some(index) = left.pop_last() {
            let linked = self.links.linked(index);
            let ((ids, files), find) =
                (linked.anchor.made_from(), |id| self.links.index(linked.anchor.contract, id));
            let named: HashMap<_, _> =
                ids.into_iter().filter_map(|id| Some((id, self.links.linked(find(id)?)))).collect();
            for file in files {
                claims.entry(file).or_insert_with(|| claims_on(file));
            }
            let sources = linked.sources(|id| named.get(&id), |file| claims.get(&file).into_iter().flatten());
            left.extend(sources.anchors.into_iter().filter_map(|source| find(source.anchor.ar_id.hash())));
            graph.anchors.push(self.record_of(index, &linked));
            graph.edges.extend(sources.edges);
            graph.notes.extend(sources.notes);
        }
        Some(graph)
    }

    /// All that was made from this anchor, at any distance: whatever names it as parent or input, by its id or
    /// by its hash, and so on. Hidden ones too, in chain order.
    pub fn derived(&self, id: &ArId) -> Option<Vec<Record>> {
        let first = self.links.find(id)?;
        let start = self.links.anchor(first);
        let mut ids = HashSet::from([start.ar_id.hash()]);
        let mut files: HashSet<_> = text::sha256(&start.manifest_hash).into_iter().collect();
        let mut derived = Vec::new();
        for index in first + 1..self.all().end {
            let anchor = self.links.anchor(index);
            let (named_ids, named_files) = anchor.made_from();
            let names_one = named_ids.iter().any(|id| ids.contains(id))
                || named_files.iter().any(|file| files.contains(file));
            if names_one && anchor.contract == start.contract {
                ids.insert(anchor.ar_id.hash());
                files.extend(text::sha256(&anchor.manifest_hash));
                derived.push(self.record_at(index));
            }
        }
        Some(derived)
    }

    /// Every tree that a token could own, by its root, in chain order.
    pub fn roots(&self) -> impl Iterator<Item = TreeInfo> {
        let roots =
            self.all().filter(|index| self.root(*index) == *index).map(|index| self.links.linked(index));
        roots.filter(LinkedAnchor::is_ownable_root).map(|root| root.tree_info())
    }

    /// What the token proves of the tree rooted at `root`.
    pub fn authenticate(&self, token: &OwnershipToken, root: &ArId) -> Option<TreeVerdict> {
        let root = self.links.find(root)?;
        let mut tally = Tally::new(token, self.links.linked(root).tree_info());
        if tally.is_owner() {
            let members = self.all().filter(|index| self.root(*index) == self.root(root));
            members.for_each(|index| tally.add(&self.links.linked(index).commitment()));
        }
        Some(tally.finish())
    }

    /// Who started one anchor.
    pub fn verdict(&self, token: &OwnershipToken, id: &ArId) -> Option<AnchorVerdict> {
        let index = self.links.find(id)?;
        let tree = self.links.linked(self.root(index)).tree_info();
        Some(self.links.linked(index).commitment().verdict(token, &tree))
    }
}

/// For a reader that checks the entries against the chain.
#[doc(hidden)]
impl Registry {
    /// The first few entries that do not fit those before them.
    pub fn broken_links(&self) -> &[BrokenLink] {
        &self.links.broken
    }

    pub fn linked_anchor(&self, id: &ArId) -> Option<LinkedAnchor> {
        self.links.find(id).map(|index| self.links.linked(index))
    }

    /// The blocks of the entries that an anchor's record shows: its own first, and then those of its seal, of the
    /// cause of its status, and of its publisher's claim.
    pub fn blocks_behind(&self, id: &ArId) -> Vec<u64> {
        let Some(index) = self.links.find(id) else { return Vec::new() };
        let linked = self.links.linked(index);
        let retraction = linked.standing.retraction.as_ref().map(|(by, _)| by);
        let causes = [linked.status_with_cause().1, retraction].into_iter().flatten();
        let causes = causes.filter_map(|cause| self.links.index(linked.anchor.contract, cause.hash()));
        let claim = self.publishers.get(&self.root(index)).map(|(claim, _)| *claim);
        let others = causes.chain(claim).map(|index| self.links.anchor(index).place.block);
        [linked.anchor.place.block]
            .into_iter()
            .chain(self.links.seals.get(&index).copied())
            .chain(others)
            .collect()
    }
}
