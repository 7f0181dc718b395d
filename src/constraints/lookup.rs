//! Finds the nets and the sources that a name on the command line means.

use std::cell::OnceCell;

use crate::input::InputError;
use crate::netlist::{BufferRoot, Chip, Directory, Net, Pattern, some_of};

pub struct SourceLookup<'a> {
    pub chip: &'a Chip,
    /// Built on first use, as it is large and most runs name no net.
    nets: OnceCell<Directory<Net>>,
}

impl<'a> SourceLookup<'a> {
    pub fn new(chip: &'a Chip) -> SourceLookup<'a> {
        SourceLookup { chip, nets: OnceCell::new() }
    }

    pub fn nets(&self) -> &Directory<Net> {
        self.nets.get_or_init(|| self.chip.net_directory())
    }

    /// The sources behind the nets that `name` means, if any.
    pub fn find(&self, name: &str) -> Vec<BufferRoot> {
        let pattern = Pattern::new(name);
        let mut nets = self.nets().find(&pattern);
        nets.retain(|&net| self.chip.is_meant(&pattern, net));
        self.sources_behind(nets)
    }

    /// As [`SourceLookup::find`], but finding none is an error of this `option`.
    pub fn require(&self, option: &str, name: &str) -> Result<Vec<BufferRoot>, InputError> {
        self.refuse_none(option, name, self.find(name))
    }

    /// As [`SourceLookup::require`], but a wildcard may match any alias of a source. That is safe
    /// only for an option under which more sources mean a stricter check.
    pub fn require_by_any_alias(
        &self,
        option: &str,
        name: &str,
    ) -> Result<Vec<BufferRoot>, InputError> {
        let nets = self.nets().find(&Pattern::new(name));
        self.refuse_none(option, name, self.sources_behind(nets))
    }

    fn sources_behind(&self, nets: Vec<Net>) -> Vec<BufferRoot> {
        nets.into_iter().filter_map(|net| self.chip.logic.source_behind(net)).collect()
    }

    fn refuse_none(
        &self,
        option: &str,
        name: &str,
        found: Vec<BufferRoot>,
    ) -> Result<Vec<BufferRoot>, InputError> {
        if found.is_empty() {
            let known = some_of(self.chip.sources.iter().map(|source| &source.name));
            let cause = format!("{option} {name}: no input port or register is called so");
            return Err(InputError::new(cause, format!("name one of {known}")));
        }
        Ok(found)
    }
}
