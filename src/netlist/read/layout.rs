//! Where the parts of a Verilog module stand in its file, so that they can be edited there.

use std::collections::HashMap;

/// Bytes of a file. What a macro or an include expands to has those of the directive.
pub type Span = std::ops::Range<usize>;

#[derive(Clone, Debug, Default)]
pub struct SourceLayout {
    /// From `module` to the end of `endmodule`.
    pub span: Span,
    /// The attributes before `module`.
    pub attributes: Span,
    pub name: Span,
    /// Where the `)` of a list of at least one port stands.
    pub ports_end: Option<usize>,
    /// Whether that list declares the directions.
    pub declares_ports: bool,
    /// From after the header to before `endmodule`.
    pub body: Span,
    /// Whether the header and `endmodule` stand in the file itself.
    pub is_literal: bool,
    /// The nets that are declared after some item, each with the number of items before it.
    pub late_nets: HashMap<String, usize>,
    /// The attributes of each net that is declared with some.
    pub net_attributes: Vec<(String, Span)>,
    /// The statements that give items.
    pub statements: Vec<Statement>,
}

#[derive(Clone, Debug)]
pub struct Statement {
    /// With its attributes.
    pub span: Span,
    /// Its first word, which for an instance is the cell.
    pub head: Span,
    /// Whether it declares nets, and so must stay when its assignments go.
    pub is_declaration: bool,
    /// Whether none of its punctuation comes from a macro or an include.
    pub is_literal: bool,
    pub entries: Vec<ListEntry>,
}

/// What stands between the commas of a statement: an instance, a primitive or an assignment.
#[derive(Clone, Debug)]
pub struct ListEntry {
    pub span: Span,
    /// The items of the module that it gives.
    pub items: std::ops::Range<usize>,
    /// Of an instance: its connections that are not left open.
    pub values: Vec<Span>,
}

/// Where an item of a module stands.
pub struct LocatedItem<'a> {
    pub statement: &'a Statement,
    pub entry: &'a ListEntry,
}

impl SourceLayout {
    /// `None` for an item that a list of ports gives.
    pub fn locate(&self, item: usize) -> Option<LocatedItem<'_>> {
        let is_before = |statement: &Statement| {
            statement.entries.last().is_some_and(|entry| entry.items.end <= item)
        };
        let statement = self.statements.get(self.statements.partition_point(is_before))?;
        let entry = statement.entries.iter().find(|entry| entry.items.contains(&item))?;
        Some(LocatedItem { statement, entry })
    }
}
