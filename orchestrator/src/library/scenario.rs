use std::fmt;
use std::path::Path;

use aoilab_engine::experiment::ScenarioFile;
use aoilab_model::registry::{OwnPart, Registry};
use aoilab_model::scenario::{Draft, Override};

use super::error::Error;

/// A signal, a link and a length of time, as keys and values.
///
/// The keys are those of a scenario file; `docs/scenarios.md` lists them. They are checked when an
/// answer is asked for. A scenario never changes: each method that builds one returns a copy.
///
/// ```
/// use aoilab::Scenario;
///
/// let iir = Scenario::new("mine")
///     .set("duration", 1000)
///     .set("source.theta", 0.01)
///     .set("source.sigma", 1.0)
///     .set("quantizer.bits", 5)
///     .set("code.length", 7)
///     .set("channel.bit_time", 0.05)
///     .set("channel.crossover", 0.1)
///     .set("receiver.processing_time", 0.15);
/// let fr = iir.set("protocol.scheme", "fr");
/// assert!(fr.theory()?.age() < iir.theory()?.age());
/// # Ok::<(), aoilab::Error>(())
/// ```
#[derive(Clone)]
pub struct Scenario {
    pub(super) file: ScenarioFile,
    registry: Registry,
}

impl Scenario {
    /// One with no keys yet. `name` stands for it in results and errors.
    pub fn new(name: &str) -> Scenario {
        Scenario::of(&ScenarioFile::from_draft(name, Draft::empty(name)), Registry::default())
    }

    /// The paper's tracking example, which is what `aoilab init` writes.
    pub fn example() -> Scenario {
        Scenario::of(&ScenarioFile::example(), Registry::default())
    }

    /// Reads a TOML file. The path of a recording starts from that file's folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Scenario, Error> {
        let file = ScenarioFile::load(path.as_ref()).map_err(Error::of)?;
        Ok(Scenario::of(&file, Registry::default()))
    }

    /// Reads TOML text. The path of a recording starts from the working folder.
    pub fn parse(name: &str, toml: &str) -> Result<Scenario, Error> {
        let draft = Draft::parse(name, toml.as_bytes()).map_err(Error::of)?;
        Ok(Scenario::of(&ScenarioFile::from_draft(name, draft), Registry::default()))
    }

    /// A copy in which a dotted key, such as `channel.loss`, has a number, a word, a `bool` or a
    /// `Vec` of those. An earlier key that this makes irrelevant is dropped.
    #[must_use]
    pub fn set(&self, key: &str, value: impl Into<toml::Value>) -> Scenario {
        Scenario::of(&self.file.with(&[Override::new(key, value)]), self.registry.clone())
    }

    /// A copy in which a key has its default again.
    #[must_use]
    pub fn unset(&self, key: &str) -> Scenario {
        Scenario::of(&self.file.without(key), self.registry.clone())
    }

    /// A copy that uses `part`. A part that it replaces can still be picked by its label, so a
    /// sweep can compare several.
    #[must_use]
    pub fn using(&self, part: OwnPart) -> Scenario {
        self.set(part.key(), part.label()).knowing(part)
    }

    /// A copy that uses `part` only where a key picks it by its label, `own:NAME`.
    #[must_use]
    pub fn knowing(&self, part: OwnPart) -> Scenario {
        let mut registry = self.registry.clone();
        registry.add(part);
        Scenario::of(&self.file, registry)
    }

    /// Checks the keys, and gives them all as TOML with the defaults written out.
    pub fn resolved(&self) -> Result<String, Error> {
        Ok(self.file.resolve(&[]).map_err(Error::of)?.settings.to_string())
    }

    fn of(file: &ScenarioFile, registry: Registry) -> Scenario {
        Scenario { file: file.with_registry(registry.clone()), registry }
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Scenario").field(self.file.draft()).finish()
    }
}
