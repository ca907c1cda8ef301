//! Dates and times of day as people write them. This splits a stamp into fields; jiff knows the
//! calendar.

use jiff::civil::Date;

use crate::options::DateOrder;

pub(super) const SECOND: i64 = 1_000_000_000;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 6] = ["t", "at", "st", "nd", "rd", "th"];
/// Hours east of Greenwich. Some names have other meanings too, but only differences matter here.
const ZONES: [(&str, i64); 22] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("bst", 1),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("msk", 3),
    ("jst", 9),
    ("aest", 10),
    ("aedt", 11),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Stamp {
    pub day: Option<Day>,
    /// Nanoseconds since midnight; without a date, the hours may pass 24.
    pub clock: Option<i64>,
    pub has_seconds: bool,
    /// Seconds east of Greenwich.
    pub offset: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Day {
    Known(Date),
    /// Three fields whose order the cell does not tell. A named month is the middle one.
    Open {
        fields: [u32; 3],
        named_month: bool,
    },
}

impl Day {
    pub fn in_order(self, order: DateOrder) -> Option<Date> {
        let ([first, second, third], named_month) = match self {
            Day::Known(date) => return Some(date),
            Day::Open { fields, named_month } => (fields, named_month),
        };
        match order {
            DateOrder::Mdy if named_month => None,
            DateOrder::Mdy => date(full_year(third), first, second),
            DateOrder::Dmy => date(full_year(third), second, first),
            DateOrder::Ymd => date(full_year(first), second, third),
        }
    }

    /// From numbers, each with its count of digits, and a named month with its place among them.
    fn of(fields: &[(u32, usize)], month: Option<(u32, usize)>) -> Option<Day> {
        let known = match (fields, month) {
            (&[(year, 4), (month, ..=2), (day, ..=2)], None) => date(year, month, day),
            (&[(year, 4), (month, ..=2)] | &[(month, ..=2), (year, 4)], None) => {
                date(year, month, 1)
            }
            (&[(digits, 8)], None) => date(digits / 10_000, digits / 100 % 100, digits % 100),
            (&[(year, 4)], Some((month, _))) => date(year, month, 1),
            (&[(year, 4), (day, ..=2)] | &[(day, ..=2), (year, 4)], Some((month, _))) => {
                date(year, month, day)
            }
            (&[(day, ..=2), (year, 2)], Some((month, 0))) => date(full_year(year), month, day),
            (&[(first, ..=2), (third, 2)], Some((month, 1))) => {
                return Some(Day::Open { fields: [first, month, third], named_month: true });
            }
            (&[(first, ..=2), (second, ..=2), (third, 2 | 4)], None) => {
                return Some(Day::Open { fields: [first, second, third], named_month: false });
            }
            _ => None,
        };
        known.map(Day::Known)
    }
}

fn date(year: u32, month: u32, day: u32) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// POSIX's rule: 69 is 1969 and 68 is 2068.
fn full_year(year: u32) -> u32 {
    match year {
        0..=68 => year + 2000,
        69..=99 => year + 1900,
        _ => year,
    }
}

impl Stamp {
    pub fn parse(text: &str) -> Option<Stamp> {
        let mut cursor = Cursor(text.as_bytes());
        let mut stamp = Stamp::default();
        let (mut fields, mut count, mut month) = ([(0, 0); 3], 0, None);
        while let Some(&next) = cursor.0.first() {
            let full_date = count + usize::from(month.is_some()) == 3 || fields[0].1 == 8;
            match next {
                b'0'..=b'9' if stamp.clock.is_none() && (full_date || cursor.at_clock(count)) => {
                    stamp.read_clock(&mut cursor)?;
                }
                b'0'..=b'9' => {
                    // Eight digits are a date, whatever follows them.
                    *fields.get_mut(count)? = cursor.number(8);
                    count += 1;
                }
                b'+' | b'-' if stamp.clock.is_some() && (full_date || count == 0) => {
                    stamp.offset = Some(cursor.offset()?);
                }
                b'A'..=b'Z' | b'a'..=b'z' => {
                    let word = cursor.take(usize::MAX, u8::is_ascii_alphabetic);
                    match MONTHS.iter().position(|name| abbreviates(word, name)) {
                        Some(index) if month.is_none() => month = Some((index as u32 + 1, count)),
                        _ => stamp.read_word(word, &mut cursor)?,
                    }
                }
                // The name of a zone adds nothing to its offset.
                b'[' | b'(' if stamp.offset.is_some() => break,
                b' ' | b'-' | b'/' | b'.' | b',' | b':' | b'_' => cursor.0 = &cursor.0[1..],
                _ => cursor.0 = skip_cjk_mark(cursor.0)?,
            }
        }
        if count == 0 && month.is_none() {
            return stamp.clock.map(|_| stamp);
        }
        stamp.day = Some(Day::of(&fields[..count], month)?);
        (stamp.clock.unwrap_or(0) <= 86_400 * SECOND).then_some(stamp)
    }

    fn read_clock(&mut self, cursor: &mut Cursor) -> Option<()> {
        let run = cursor.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mark = cursor.0.get(run).copied().filter(|mark| b":.-".contains(mark));
        let mark = mark.filter(|&mark| run <= 2 || mark == b':');
        let (hours, _) = cursor.number(if mark.is_some() { 5 } else { 2 });
        let mut field = || {
            let more = mark.is_none_or(|mark| cursor.eat_before_digit(mark));
            more.then(|| cursor.number(2)).filter(|&(_, digits)| digits > 0).map(|(value, _)| value)
        };
        let (minutes, seconds) = (field().unwrap_or(0), field());
        let mut whole = i64::from(hours * 60 + minutes) * 60 + i64::from(seconds.unwrap_or(0));
        let mut fraction = 0;
        self.has_seconds = seconds.is_some();
        if b".,:".iter().any(|&mark| cursor.eat_before_digit(mark)) {
            let (value, digits) = cursor.number(9);
            cursor.take(usize::MAX, u8::is_ascii_digit);
            fraction = i64::from(value) * 10_i64.pow(9 - digits as u32);
            if !self.has_seconds {
                // Only seconds have a fraction, so this was minutes and seconds.
                (whole, self.has_seconds) = (whole / 60, true);
            }
        }
        self.clock = Some(whole * SECOND + fraction);
        let bare_hour_fits = mark.is_some() || run >= 2 || cursor.0.len() > 1;
        (minutes < 60 && seconds.unwrap_or(0) <= 60 && bare_hour_fits).then_some(())
    }

    fn read_word(&mut self, word: &[u8], cursor: &mut Cursor) -> Option<()> {
        const HOUR: i64 = 3600 * SECOND;
        let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
        if FILLERS.into_iter().any(is) || WEEKDAYS.iter().any(|name| abbreviates(word, name)) {
            return Some(());
        }
        if let Some((_, hours)) = ZONES.into_iter().find(|(name, _)| is(name)) {
            self.offset.get_or_insert(hours * 3600);
            return Some(());
        }
        if word.len() == 1 && (cursor.0.starts_with(b".m") || cursor.0.starts_with(b".M")) {
            cursor.0 = &cursor.0[2..];
        }
        let afternoon = is("pm") || is("p");
        let clock = self.clock.filter(|_| afternoon || is("am") || is("a"))?;
        self.clock = match clock / HOUR {
            0..=12 => Some(clock % (12 * HOUR) + if afternoon { 12 * HOUR } else { 0 }),
            _ => Some(afternoon.then_some(clock)?),
        };
        Some(())
    }
}

fn abbreviates(word: &[u8], name: &str) -> bool {
    let start = name.as_bytes().get(..word.len());
    word.len() >= 3 && start.is_some_and(|start| start.eq_ignore_ascii_case(word))
}

fn skip_cjk_mark(bytes: &[u8]) -> Option<&[u8]> {
    ["年", "月", "日"].iter().find_map(|mark| bytes.strip_prefix(mark.as_bytes()))
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, most: usize, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let length = self.0.iter().take(most).take_while(|byte| wanted(byte)).count();
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    /// The value of up to `most` digits, and how many there were.
    fn number(&mut self, most: usize) -> (u32, usize) {
        let digits = self.take(most, u8::is_ascii_digit);
        (digits.iter().fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0')), digits.len())
    }

    fn eat_before_digit(&mut self, mark: u8) -> bool {
        let found = matches!(self.0, [first, b'0'..=b'9', ..] if *first == mark);
        self.0 = &self.0[usize::from(found)..];
        found
    }

    /// After the first fields of a date, four digits and a colon are its year.
    fn at_clock(&self, date_fields: usize) -> bool {
        let digits = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.0.get(digits) == Some(&b':') && (digits <= 2 || date_fields == 0)
    }

    fn offset(&mut self) -> Option<i64> {
        let sign = if self.take(1, |_| true) == b"-" { -1 } else { 1 };
        let (hours, digits) = self.number(2);
        self.eat_before_digit(b':');
        let (minutes, _) = self.number(2);
        (digits > 0 && hours <= 14 && minutes < 60)
            .then(|| sign * i64::from(hours * 60 + minutes) * 60)
    }
}
