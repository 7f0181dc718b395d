//! `report.html`: one file that holds its own style and figures. All text is escaped.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::Heading;
use super::draw::Plots;
use super::files::{Bundle, DeckLink};
use super::formatting::markup;
use super::table::{Table, anchor};

pub struct Page<'a> {
    plots: &'a Plots,
    html: String,
}

pub fn image(description: &str, svg: &str) -> String {
    let data = BASE64_STANDARD.encode(svg);
    format!("<img alt=\"{}\" src=\"data:image/svg+xml;base64,{data}\">\n", markup(description))
}

impl<'a> Page<'a> {
    pub fn new(heading: &Heading, plots: &'a Plots) -> Page<'a> {
        let mut page = Page::styled(heading, plots, "");
        for note in &heading.notes {
            page.note(note);
        }
        page
    }

    /// With further style rules, and with the notes left to the caller.
    pub fn styled(heading: &Heading, plots: &'a Plots, css: &str) -> Page<'a> {
        let [subject, result, conditions] =
            [&heading.subject, &heading.result, &heading.conditions].map(|text| markup(text));
        let class: String =
            heading.verdict.map(|verdict| format!(" {verdict}")).unwrap_or_default();
        let html = format!(
            "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
             <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
             <title>{subject}: {result}</title>\n<style>\n{}{css}</style>\n\
             <h1>{subject}</h1>\n<p>{conditions}</p>\n<p class=\"verdict{class}\">{result}</p>\n",
            include_str!("page.css")
        );
        Page { plots, html }
    }

    pub fn note(&mut self, text: &str) {
        self.html += &format!("<p class=note><b>Note.</b> {}</p>\n", markup(text));
    }

    /// The caller has escaped its text.
    pub fn raw(&mut self, html: &str) {
        self.html += html;
    }

    pub fn section(&mut self, title: &str) {
        self.html += &format!("<h2>{}</h2>\n", markup(title));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.html += &format!("<p>{}</p>\n", markup(text));
    }

    /// A section of statements, unless there are none.
    pub fn list(&mut self, title: &str, items: &[String]) {
        if !items.is_empty() {
            self.section(title);
            let lines = items.iter().map(|item| format!("<li>{}\n", markup(item)));
            self.html += &format!("<ul>\n{}</ul>\n", lines.collect::<String>());
        }
    }

    pub fn table(&mut self, table: &Table) {
        self.html += &table.html();
    }

    pub fn deck(&mut self, deck: &DeckLink) {
        self.html += &format!("<p>Deck: {}</p>\n", anchor(deck));
    }

    /// A section of one table, unless it is empty.
    pub fn titled(&mut self, title: &str, table: &Table) {
        if !table.is_empty() {
            self.section(title);
            self.table(table);
        }
    }

    /// A table that opens on a click, unless it is empty.
    pub fn folded(&mut self, title: &str, table: &Table) {
        if !table.is_empty() {
            let title = markup(title);
            self.html +=
                &format!("<details><summary>{title}</summary>\n{}</details>\n", table.html());
        }
    }

    /// Every page of a figure, if it was drawn.
    pub fn figure(&mut self, stem: &str, caption: &str) {
        let pages = self.plots.pages(stem);
        let images: String =
            pages.map(|plot| image(&format!("Plot: {}", plot.stem), &plot.svg)).collect();
        if !images.is_empty() {
            let caption = markup(caption);
            self.html += &format!(
                "<figure>\n{images}<figcaption><b>{stem}.</b> {caption}</figcaption></figure>\n"
            );
        }
    }

    /// Ends with the versions and conditions.
    pub fn add_to(mut self, bundle: &mut Bundle, conditions: &Table) {
        self.titled("Versions and conditions", conditions);
        bundle.add("report.html", self.html + "</html>\n");
    }
}
