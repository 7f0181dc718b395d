//! What `check` prints. It fits on [`MAX_ROWS`] rows however large the chip; the files have the rest.

use super::account::{Account, AccountRow};
use super::overview;
use crate::experiment::causes::Review;
use crate::netlist::Note;
use crate::report::Heading;
use crate::report::formatting::{COLUMNS, count, printable, shortened, wrapped};

/// With the line that standard error may add, and the prompt, that makes 80.
const MAX_ROWS: usize = 78;

/// No name or message takes more rows than this, whatever the user's files hold.
const ROWS_OF_A_LINE: usize = 4;
const ROWS_OF_A_STORY: usize = 10;
/// The share of the assumptions, and of the other remarks, where there are findings to show.
const ROWS_OF_NOTES: usize = 14;
const ROWS_OF_REMARKS: usize = 6;
const ROWS_OF_WAIVERS: usize = 6;

/// How much is said of a finding.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Detail {
    Sentence,
    /// With one endpoint, and what to do.
    Advice,
    All,
}

/// How many rows `text` takes, where the terminal breaks the lines that are too long.
fn rows(text: &str) -> usize {
    text.lines().map(|line| line.chars().count().div_ceil(COLUMNS).max(1)).sum()
}

/// One line, which the terminal may break.
fn line(text: &str) -> String {
    shortened(&printable(text), ROWS_OF_A_LINE * COLUMNS) + "\n"
}

/// A user's `text` after `lead`, with a hanging indent.
fn hanging(lead: &str, text: &str) -> String {
    wrapped(lead, &line(text))
}

/// As many of `parts` as fit on `most` rows, and then what `rest` says of the number left out.
fn within(parts: &[String], most: usize, rest: impl Fn(usize) -> String) -> String {
    if parts.iter().map(|part| rows(part)).sum::<usize>() <= most {
        return parts.concat();
    }
    // The line on the rest takes a row.
    let mut used = 1;
    let mut shown = 0;
    for part in parts {
        used += rows(part);
        if used > most {
            break;
        }
        shown += 1;
    }
    parts[..shown].concat() + &rest(parts.len() - shown)
}

fn finding(account: &Account, detail: Detail) -> String {
    let lead = format!("{}. ", account.number);
    let mut text = hanging(&lead, &format!("[{}] {}", account.tag, account.sentence));
    if detail == Detail::Sentence {
        return text;
    }
    let row = |label: &str, text: &str| hanging(&format!("{:1$}{label:7}", "", lead.len()), text);
    for AccountRow { label, text: content } in &account.rows {
        if detail == Detail::All || ["at", "why"].contains(label) {
            text += &row(label, content);
        }
    }
    if detail == Detail::All
        && let Some(file) = account.trace_file()
    {
        let story: Vec<String> = account.story.iter().map(|sentence| row("", sentence)).collect();
        text += &row("trace", &file);
        text += &within(&story, ROWS_OF_A_STORY, |_| row("", "The report has the rest."));
    }
    if !account.fix.is_empty() {
        text += &row("fix", &account.fix);
    }
    text.extend(account.alternative.iter().map(|alternative| row("or", alternative)));
    text + "\n"
}

/// The first is told in full, and the others get as much detail as `room` allows, in their order.
fn findings(accounts: &[Account], room: usize) -> String {
    let mut parts: Vec<String> = accounts.iter().map(|it| finding(it, Detail::Sentence)).collect();
    let Some(first) = accounts.first() else { return String::new() };
    let room = room.saturating_sub(1);
    let versions = [Detail::All, Detail::Advice, Detail::Sentence].map(|it| finding(first, it));
    parts[0] = versions.into_iter().find(|it| rows(it) < room).unwrap_or_default();
    // Bare sentences may take a third of the room from the findings before them.
    let reserve = |parts: &[String]| rows(&parts.concat()).min(room / 3);
    let mut advised = 1;
    while advised < accounts.len() && !accounts[advised].cause.is_known {
        let longer = finding(&accounts[advised], Detail::Advice);
        if rows(&parts[..advised].concat()) + rows(&longer) + reserve(&parts[advised + 1..]) > room
        {
            break;
        }
        parts[advised] = longer;
        advised += 1;
    }
    for at in 1..advised {
        let longer = finding(&accounts[at], Detail::All);
        if rows(&parts.concat()) - rows(&parts[at]) + rows(&longer) > room {
            break;
        }
        parts[at] = longer;
    }
    let text =
        within(&parts, room, |left| format!("The report has {}.\n", count(left, "more finding")));
    format!("{}\n\n", text.trim_end())
}

/// Whether the note names a source of a finding.
fn bears_on(note: &Note, review: &Review) -> bool {
    let chip = &review.checked.problem.chip;
    let sources = review.causes.iter().flat_map(|cause| &cause.source_nets);
    let names: std::collections::BTreeSet<&String> = note.names.iter().collect();
    sources.into_iter().any(|&net| names.contains(&chip.sources[net].name))
}

/// If not all fit, those go first that bear on a finding, and then those that ask for something.
fn notes(review: &Review, room: usize) -> String {
    let mut notes: Vec<&Note> = review.checked.notes.iter().filter(|it| !it.is_routine).collect();
    notes.sort_by_cached_key(|note| (!bears_on(note, review), note.advice.is_empty()));
    let lines: Vec<String> = notes.iter().map(|note| line(&format!("Note: {note}"))).collect();
    within(&lines, room, |left| {
        format!("Note: The report has {}.\n", count(left, "more assumption"))
    })
}

/// `place` says where the report is.
pub fn text(review: &Review, heading: &Heading, accounts: &[Account], place: &str) -> String {
    let mut head = line(&format!("{}: {}", heading.subject, heading.result));
    head += &line(&heading.conditions);
    head.extend(overview::meaning(review).map(|meaning| hanging("", &meaning)));
    head += "\n";
    let remarks: Vec<String> = overview::remarks(review).iter().map(|it| hanging("", it)).collect();
    let waivers = overview::waivers(review);
    let waivers: Vec<String> = waivers.iter().map(|it| hanging("Waived: ", it)).collect();
    let mut middle = within(&remarks, ROWS_OF_REMARKS, |_| "The report says more.\n".into());
    middle += &within(&waivers, ROWS_OF_WAIVERS, |left| {
        format!("Waived: The report has {}.\n", count(left, "more waiver"))
    });
    let tail = format!("\n{}", line(place));
    let room = MAX_ROWS - rows(&head) - rows(&middle) - rows(&tail);
    // Where nothing new fails, the assumptions are what the verdict rests on.
    let is_pass = accounts.iter().all(|account| account.cause.is_known);
    let notes = notes(
        review,
        if is_pass { room - accounts.len().min(room / 3) * 2 } else { ROWS_OF_NOTES },
    );
    let findings = findings(accounts, room - rows(&notes));
    [head, findings, middle, notes, tail].concat()
}
