//! The `report.html` of `check`: the findings and the domains first, and then all the rest.

use super::account::{Account, AccountRow};
use super::names::DisplayNames;
use super::replay::TraceView;
use super::{domains, overview, paths, waveform};
use crate::cdc::Synchroniser;
use crate::experiment::causes::Review;
use crate::experiment::check::Checked;
use crate::netlist::Net;
use crate::proof::Crossing;
use crate::report::Heading;
use crate::report::draw::Plots;
use crate::report::formatting::{count, grouped, listed, markup};
use crate::report::page::{Page, image};
use crate::report::table::Table;

/// So many findings get a schematic and a waveform, which take some 50 kB each.
const ILLUSTRATED: usize = 40;
/// Sources in a cell of a table.
const SOURCES_SHOWN: usize = 6;

pub fn page<'a>(
    review: &Review,
    heading: &Heading,
    accounts: &[Account],
    crossings: &[Crossing],
    plots: &'a Plots,
) -> Page<'a> {
    let mut page = Page::styled(heading, plots, include_str!("check.css"));
    page.raw("<div class=lead>\n<main>\n");
    if let Some(meaning) = overview::meaning(review) {
        page.section("What this pass means");
        page.paragraph(&meaning);
    }
    if !accounts.is_empty() {
        page.section("Findings");
        page.raw(
            "<p class=filter><input id=filter type=search aria-label=\"Filter the findings\" \
             placeholder=\"Filter by name or rule\"> <output id=matches></output></p>\n",
        );
        for account in accounts {
            page.raw(&finding(review, account, &heading.footer()));
        }
    }
    for remark in overview::remarks(review) {
        page.paragraph(&remark);
    }
    page.raw("</main>\n");
    if !crossings.is_empty() {
        page.raw("<aside>\n");
        page.section("Domains");
        page.raw(&image("The clock domains and their crossings", &domains::picture(crossings)));
        page.paragraph(
            "An arrow stands for the clock domain crossings (CDC) into data pins and outputs: the \
             paths that are not timed.",
        );
        page.raw("</aside>\n");
    }
    page.raw("</div>\n");
    page.list("Assumptions and notes", &heading.notes);
    page.titled("Further causes at the same endpoints", &hidden_table(review));
    page.titled("Waived", &waived_table(review));
    page.titled("Synchronisers", &synchroniser_table(review));
    page.titled("Crossings between domains", &crossing_table(crossings));
    page.raw(&format!("<script>\n{}</script>\n", include_str!("filter.js")));
    page
}

pub fn versions(checked: &Checked) -> Table {
    let mut versions = Table::default();
    versions.fact("Versions", format!("mcspice {}", env!("CARGO_PKG_VERSION")), None);
    versions.fact("Cells", &checked.cells, None);
    versions
}

/// The filter looks at the names in `data-names`, and at the listed endpoints.
fn finding(review: &Review, account: &Account, footer: &str) -> String {
    let cause = account.cause;
    let names = DisplayNames::of(review);
    let class = if cause.is_undecided() || cause.is_known { "inconclusive" } else { "violated" };
    let bits = cause.source_nets.iter().map(|&net| review.labels.name(net));
    let keys: Vec<&str> = [account.tag.as_str()].into_iter().chain(bits).collect();
    let mut html = format!(
        "<details class=finding id=finding-{number} data-names=\"{}\">\n\
         <summary><span class=\"tag {class}\">{number}. {}</span> <span>{}</span></summary>\n",
        markup(&keys.join(" ")),
        markup(&account.tag),
        markup(&account.sentence),
        number = account.number,
    );
    let mut facts = Table::default();
    for AccountRow { label, text } in &account.rows {
        facts.fact(label, text, None);
    }
    if !account.fix.is_empty() {
        facts.fact("fix", &account.fix, None);
    }
    if let Some(alternative) = &account.alternative {
        facts.fact("or", alternative, None);
    }
    html += &facts.html();
    let is_illustrated = account.number <= ILLUSTRATED;
    if is_illustrated && let Some(figure) = paths::schematic(review, cause) {
        html += "<h3>Schematic</h3>\n";
        html += &image("The paths from the source to an endpoint", &figure.finish(footer));
        html += "<p class=caption>The change travels along the wires drawn, and the side inputs \
            stand under their gate. The fault arises at the tinted box. Buffers are left out.</p>\n\
            ";
    }
    if let Some(file) = account.trace_file() {
        html += &format!("<h3>Trace from reset: <a href=\"{file}\">{file}</a></h3>\n");
        html += &items("ol", account.story.iter().cloned());
    }
    if is_illustrated && let Some(replay) = TraceView::of(review, cause) {
        html += &image("The waveform of the trace", &waveform::waveform(&replay).finish(footer));
    }
    html +=
        &format!("<h3>{}</h3>\n<div class=endpoints>", count(cause.endpoints.len(), "endpoint"));
    html += &items("ul", cause.endpoints.iter().map(|&at| names.endpoint(at)));
    html + "</div>\n</details>\n"
}

fn items(tag: &str, texts: impl Iterator<Item = String>) -> String {
    let lines: String = texts.map(|text| format!("<li>{}\n", markup(&text))).collect();
    format!("<{tag}>\n{lines}</{tag}>\n")
}

fn hidden_table(review: &Review) -> Table {
    let names = DisplayNames::of(review);
    let rows = review
        .hidden
        .iter()
        .map(|it| [it.rule_name(), it.sources.join(", "), names.endpoint(it.endpoints[0])]);
    Table::new(&["Rule", "Sources", "For example at"]).with(rows)
}

fn waived_table(review: &Review) -> Table {
    let names = DisplayNames::of(review);
    let rows = overview::waived(review.checked).into_iter().map(|it| {
        let endpoints: Vec<String> = it.endpoints.iter().map(|&at| names.endpoint(at)).collect();
        [it.rule, it.sources.join(" "), listed(&endpoints, SOURCES_SHOWN), it.waiver.reason.clone()]
    });
    Table::new(&["Rule", "Sources", "Endpoints", "Reason"]).with(rows)
}

fn synchroniser_table(review: &Review) -> Table {
    let names = |nets: &[Net]| Vec::from_iter(nets.iter().map(|&net| review.labels.name(net)));
    let row = |it: &Synchroniser| {
        let logic = if it.has_logic { "yes" } else { "no" };
        let sources = listed(names(&it.sources), SOURCES_SHOWN);
        [sources, names(&it.stages).join(" → "), grouped(it.stages.len()), logic.into()]
    };
    let all = review.checked.sequential.iter().flat_map(|analysis| &analysis.synchronisers);
    Table::new(&["Samples", "Registers", ">Stages", "Logic between stages"]).with(all.map(row))
}

fn crossing_table(crossings: &[Crossing]) -> Table {
    let row = |it: &Crossing| {
        let [sources, endpoints, failing] =
            [it.sources.len(), it.endpoints, it.failing].map(grouped);
        [it.from.clone(), it.to.clone(), sources, endpoints, failing]
    };
    Table::new(&["From domain", "To domain", ">Sources", ">Endpoints", ">Failing"])
        .with(crossings.iter().map(row))
}
