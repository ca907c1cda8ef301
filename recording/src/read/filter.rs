//! Which rows the user wants: those that meet every `COLUMN=VALUE`.

use std::collections::BTreeSet;

use super::layout::Layout;
use super::rows::Row;
use super::{cell, columns};
use crate::error::{Outcome, Problem, setting};
use crate::words::{listed, shown};

/// As a value, it takes every row, and says that the column does not tell sensors apart.
pub(super) const ANY: &str = "*";

#[derive(Debug, Default)]
pub(super) struct Filter {
    /// A column, and what it must hold unless anything will do.
    conditions: Vec<(usize, Option<String>)>,
}

impl Filter {
    pub fn of(layout: &Layout, conditions: &[String]) -> Outcome<Filter> {
        let parse = |text: &String| {
            let Some((column, value)) = text.split_once('=') else {
                let fix = setting("where", &["COLUMN=VALUE"]);
                return Err(Problem::new(format!("`{}` has no `=`; write {fix}", shown(text))));
            };
            let value = Some(cell::clean(value.as_bytes()).into_owned()).filter(|v| v != ANY);
            Ok((columns::find(layout, "where", column.trim())?, value))
        };
        Ok(Filter { conditions: conditions.iter().map(parse).collect::<Outcome<_>>()? })
    }

    pub fn takes_all(&self) -> bool {
        self.conditions.iter().all(|(_, value)| value.is_none())
    }

    pub fn names(&self, index: usize) -> bool {
        self.conditions.iter().any(|&(column, _)| column == index)
    }

    #[inline]
    pub fn takes(&self, row: &Row) -> bool {
        let met = |(index, wanted): &(usize, Option<String>)| {
            wanted.as_ref().is_none_or(|wanted| row.cell(*index) == *wanted)
        };
        self.conditions.iter().all(met)
    }

    /// What a row has in the columns that the conditions ask about.
    pub fn cells_of(&self, row: &Row) -> String {
        let asked = self.conditions.iter().filter(|(_, value)| value.is_some());
        let cells = asked.map(|&(index, _)| format!("`{}`", shown(&row.cell(index))));
        cells.collect::<Vec<_>>().join(" with ")
    }

    /// `found` is from [`Filter::cells_of`].
    pub fn matches_nothing(&self, layout: &Layout, found: BTreeSet<String>) -> Problem {
        let wanted = self.conditions.iter().filter_map(|(index, value)| {
            Some(format!("`{}` in {}", shown(value.as_ref()?), layout.column(*index)))
        });
        Problem::new(format!(
            "no row has {}, only {}; correct {}",
            wanted.collect::<Vec<_>>().join(" and "),
            listed(found),
            setting("where", &["COLUMN=VALUE"])
        ))
    }
}
