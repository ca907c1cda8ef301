//! Writes a run to a folder, with every file that its sensors read.

use std::fs::{self, File};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result};
use toml::{Table, Value};

use super::{Prepared, on_error};
use crate::error::bad_input;
use crate::experiment::link_log;
use crate::files;
use crate::interrupt::Interrupt;
use crate::results::store::{self, Store, write_whole};
use crate::results::{Recorder, RunResult, Status};

impl Prepared {
    /// `out` is the folder, if any, and whether to replace a result there. `progress` is called with
    /// the share that is done. An error means that the run never started.
    pub fn simulate_into(
        &self,
        out: Option<(&Path, bool)>,
        interrupt: &Interrupt,
        progress: impl Fn(f64),
    ) -> Result<RunResult> {
        self.simulate_holding(out, None, interrupt, progress)
    }

    /// The same, but if there is a `held`, the rows of `updates.csv` go there and not to the file,
    /// unless they are a million or more.
    pub fn simulate_holding(
        &self,
        out: Option<(&Path, bool)>,
        held: Option<&mut Vec<[f64; 7]>>,
        interrupt: &Interrupt,
        progress: impl Fn(f64),
    ) -> Result<RunResult> {
        let create = |(folder, force)| self.create_store(folder, force);
        let (mut store, mut recorder) = out.map(create).transpose()?.unzip();
        recorder.iter_mut().for_each(|it| it.held_updates = held.as_ref().map(|_| Vec::new()));
        let mut saved = Ok(());
        let tally = self.simulation().run(recorder.as_mut(), |mut checkpoint| {
            progress(checkpoint.done);
            if let Some((store, recorder)) = store.as_mut().zip(checkpoint.recorder.take()) {
                saved = store.keep_up(self, || checkpoint.tally(), recorder);
            }
            if interrupt.is_raised() || saved.is_err() {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        let mut result = self.result(&tally);
        if let Err(error) = saved {
            result.summary.fail(format!("{error:#}"));
        }
        if let Some((store, mut recorder)) = store.zip(recorder) {
            held.into_iter()
                .for_each(|held| *held = recorder.held_updates.take().unwrap_or_default());
            let tables = self.further_tables(&result);
            store.finish_result(&mut result, recorder, &tables);
        }
        Ok(result)
    }

    /// Those that take runs of their own, each with its file's name.
    pub fn further_tables(&self, result: &RunResult) -> Vec<(&'static str, String)> {
        let is_complete = result.summary.status == Status::Complete;
        let tradeoff = is_complete.then(|| on_error::tradeoff_csv(&self.fleet.kinds[0])).flatten();
        tradeoff.map(|text| (files::TRADEOFF, text)).into_iter().collect()
    }

    pub fn create_store(&self, folder: &Path, force: bool) -> Result<(Store, Recorder)> {
        self.check_spared(folder)?;
        let created = Store::create(folder, force, self)?;
        self.copy_inputs(folder)?;
        Ok(created)
    }

    /// As [`store::claim_for`].
    pub fn claim(&self, folder: &Path, force: bool) -> Result<File> {
        self.check_spared(folder)?;
        let lock = store::claim_for(folder, force, self)?;
        self.copy_inputs(folder)?;
        Ok(lock)
    }

    /// Refuses a folder in which a file of the user's own bears the name of one of the copies.
    fn check_spared(&self, folder: &Path) -> Result<()> {
        let is_earlier_result = folder.join(files::SUMMARY).exists();
        let copies = (1..=self.traces.len()).map(sensor_folder).chain([files::LINK.to_owned()]);
        match copies.into_iter().find(|name| !is_earlier_result && folder.join(name).exists()) {
            Some(name) => Err(bad_input(format!(
                "--out {}: holds {name}, which a result could replace; name another folder",
                folder.display()
            ))),
            None => Ok(()),
        }
    }

    /// Copies each sensor's recording and each channel's log, and points the scenario at the copies.
    fn copy_inputs(&self, folder: &Path) -> Result<()> {
        let lists_sensors = self.settings.contains_key("sensor");
        let has_logs = self.fleet.kinds.iter().any(|kind| kind.link.is_some());
        if !(has_logs || lists_sensors && self.has_recordings()) {
            return Ok(());
        }
        let path = folder.join(files::SCENARIO);
        let mut settings: Table = fs::read_to_string(&path)?.parse()?;
        if lists_sensors {
            let entries = (0..self.traces.len()).map(|place| self.entry_with_copies(place, folder));
            let entries = entries.collect::<Result<Vec<_>>>();
            let entries =
                entries.with_context(|| format!("cannot copy to {}", folder.display()))?;
            settings.insert("sensor".to_owned(), entries.into());
            settings.remove("source");
            point_at_log(&mut settings, None);
        } else if let Some(link) = &self.fleet.kinds[0].link {
            write_whole(&folder.join(files::LINK), link_log::copy_of(link))?;
            point_at_log(&mut settings, Some(files::LINK));
        }
        write_whole(&path, toml::to_string(&settings)?)
    }

    fn entry_with_copies(&self, place: usize, folder: &Path) -> Result<Table> {
        let mut entry = self.settings["sensor"][place].as_table().cloned().unwrap_or_default();
        entry.insert("source".to_owned(), self.whole.sensors[place].settings["source"].clone());
        let name = sensor_folder(place + 1);
        let make = || fs::create_dir_all(folder.join(&name)).map(|()| folder.join(&name));
        if let Some(trace) = &self.traces[place] {
            trace.store(&make()?, &mut entry)?;
            entry["source"]["path"] = format!("{name}/{}", files::RECORDING).into();
        }
        if let Some(link) = &self.fleet.kinds[place].link {
            write_whole(&make()?.join(files::LINK), link_log::copy_of(link))?;
            point_at_log(&mut entry, Some(&format!("{name}/{}", files::LINK)));
        }
        Ok(entry)
    }
}

fn sensor_folder(number: usize) -> String {
    format!("sensor-{number}")
}

fn point_at_log(settings: &mut Table, path: Option<&str>) {
    if let Value::Table(channel) = settings.entry("channel").or_insert(Table::new().into()) {
        channel.retain(|key, _| !key.starts_with("trace"));
        channel.extend(path.map(|path| ("trace".to_owned(), path.into())));
    }
}
