//! The forms in which a program runs. Each holds all that a run needs of the program, so a run can share in owning it.

use std::sync::{Arc, OnceLock};

use super::Program;
use crate::bytecode::{Bytecode, Reg, Special};
use crate::error::Result;
use crate::front::Inlining;
use crate::options::{CompileOptions, Mode};
use crate::passes;
use crate::source::Sources;
use crate::vm::{Limits, Settings, Streams, Vm};

pub(super) struct Form {
    pub bytecode: Arc<Bytecode>,
    pub options: Arc<CompileOptions>,
    pub sources: Arc<Sources>,
    variables: OnceLock<VariableNames>,
}

/// The variables that an outcome has, in order of their names.
pub(super) type VariableNames = Arc<[(String, Reg)]>;

/// Each is made when a run first needs it.
#[derive(Default)]
pub(super) struct Forms {
    plain: OnceLock<Arc<Form>>,
    cancellable: OnceLock<Arc<Form>>,
    metered: OnceLock<Arc<Form>>,
}

impl Form {
    #[inline]
    pub fn new_vm<'a>(&'a self, mut settings: Settings, streams: Streams<'a>) -> Result<Vm<'a>> {
        if self.options.mode != Mode::Perl {
            return Vm::new(&self.bytecode, &self.options, settings, streams);
        }
        // Perl's variables may need cells, which only the VM can make.
        let variables = std::mem::take(&mut settings.variables);
        let mut vm = Vm::new(&self.bytecode, &self.options, settings, streams)?;
        variables.iter().try_for_each(|(name, value)| vm.set_variable(name, value.to_value()))?;
        Ok(vm)
    }

    pub fn variables(&self) -> &VariableNames {
        self.variables.get_or_init(|| {
            let counters = [Special::Nr, Special::Fnr].into_iter().filter(|&counter| !self.bytecode.mentions(counter));
            let counters = counters.map(|counter| (counter.name().to_owned(), counter.reg()));
            let mut names: Vec<_> = self.bytecode.globals.clone().into_iter().chain(counters).collect();
            names.sort_unstable();
            names.into()
        })
    }
}

impl Program {
    pub(super) fn form(&self, limits: &Limits) -> Result<&Arc<Form>> {
        if limits.need_meter() {
            let code = || self.tree.generate(&self.sources, &self.options, Inlining::Forbidden);
            self.made_once(&self.forms.metered, || passes::metered(code()?.bytecode).map(Arc::new))
        } else if limits.canceller.is_some() {
            self.made_once(&self.forms.cancellable, || passes::cancellable(self.front_end_code()?).map(Arc::new))
        } else {
            self.made_once(&self.forms.plain, || Ok(self.plain.clone()))
        }
    }

    fn made_once<'p>(
        &self,
        place: &'p OnceLock<Arc<Form>>,
        make: impl FnOnce() -> Result<Arc<Bytecode>>,
    ) -> Result<&'p Arc<Form>> {
        if let Some(form) = place.get() {
            return Ok(form);
        }
        let (options, sources) = (self.options.clone(), self.sources.clone());
        let form = Form { bytecode: make()?, options, sources, variables: OnceLock::new() };
        Ok(place.get_or_init(|| Arc::new(form)))
    }
}
