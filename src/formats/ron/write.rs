//! Lays a document out with one part, use, pose or exception a line, so that an edit makes a small diff.

use std::fmt::Write;

use ron::{Error, extensions::Extensions, ser::PrettyConfig};
use serde::Serialize;

use super::VERSION;
use crate::model::{
    Assembly, Combine, Component, Document, Pattern, Product, Units, Use,
    product::{Operation, Plan},
};

pub(crate) fn to_text(document: &Document) -> Result<String, Error> {
    let mut out = format!("Scene(\n    version: {VERSION},\n");
    if document.units != Units::default() {
        writeln!(out, "    units: {},", inline(&document.units)?)?;
    }
    writeln!(out, "    root: {},", inline(&document.root)?)?;
    if !document.locked.is_empty() {
        writeln!(out, "    locked: {},", inline(&document.locked)?)?;
    }
    out += "    components: {\n";
    for (name, component) in &document.components {
        write!(out, "        {}: ", inline(name)?)?;
        match &**component {
            Component::Part(part) => {
                write!(out, "Part(shape: {}", inline(&part.shape)?)?;
                if let Some(color) = part.color {
                    write!(out, ", color: \"{color}\"")?;
                }
                if !part.attributes.is_empty() {
                    write!(out, ", attributes: {}", inline(&part.attributes)?)?;
                }
                if !part.product.ports.is_empty() {
                    write!(out, ", ports: {}", inline(&part.product.ports)?)?;
                }
                if !part.product.links.is_empty() {
                    write!(out, ", links: {}", inline(&part.product.links)?)?;
                }
                if let Some(design) = &part.product.view_of {
                    write!(out, ", view_of: {}", inline(design)?)?;
                }
                if let Some(article) = &part.product.article {
                    write!(out, ", article: {}", inline(article)?)?;
                }
            }
            Component::Assembly(assembly) => write_assembly(&mut out, assembly)?,
        }
        out += "),\n";
    }
    Ok(super::comments::restore(out + "    },\n)\n", &document.comments))
}

pub(super) fn inline(value: &impl Serialize) -> Result<String, Error> {
    let layout = PrettyConfig::new().compact_arrays(true).compact_structs(true).compact_maps(true);
    let text =
        ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME).to_string_pretty(value, layout)?;
    // `ron` escapes single quotes, which needs no escape and makes quoted names hard to read.
    Ok(if text.contains('\'') {
        text.split(r"\\").map(|piece| piece.replace(r"\'", "'")).collect::<Vec<_>>().join(r"\\")
    } else {
        text
    })
}

fn write_assembly(out: &mut String, assembly: &Assembly) -> Result<(), Error> {
    *out += "Assembly(\n";
    if assembly.combine != Combine::Collect {
        writeln!(out, "            combine: {},", inline(&assembly.combine)?)?;
    }
    if assembly.whole {
        *out += "            whole: true,\n";
    }
    if !assembly.attributes.is_empty() {
        writeln!(out, "            attributes: {},", inline(&assembly.attributes)?)?;
    }
    write_list(out, "uses: [", assembly.uses.iter().map(use_text), "]")?;
    write_list(out, "exceptions: [", assembly.exceptions.iter().map(inline), "]")?;
    let saved =
        assembly.selections.iter().map(|(name, selection)| Ok(format!("{}: {}", inline(name)?, inline(selection)?)));
    write_list(out, "selections: {", saved, "}")?;
    write_product(out, &assembly.product)?;
    *out += "        ";
    Ok(())
}

fn write_product(out: &mut String, product: &Product) -> Result<(), Error> {
    if !product.ports.is_empty() {
        writeln!(out, "            ports: {},", inline(&product.ports)?)?;
    }
    write_optional(out, "view_of", product.view_of.as_ref())?;
    write_optional(out, "article", product.article.as_ref())?;
    write_optional(out, "feature", product.feature.as_ref())?;
    write_optional(out, "base", product.base.as_ref())?;
    write_list(out, "joints: [", product.joints.iter().map(inline), "]")?;
    write_list(out, "links: [", product.links.iter().map(inline), "]")?;
    write_list(out, "labels: [", product.labels.iter().map(inline), "]")?;
    write_list(out, "dimensions: [", product.dimensions.iter().map(inline), "]")?;
    let plans = product.plans.iter().map(|(name, plan)| Ok(format!("{}: {}", inline(name)?, plan_text(plan, 16)?)));
    write_list(out, "plans: {", plans, "}")
}

fn write_optional(out: &mut String, field: &str, value: Option<&impl Serialize>) -> Result<(), Error> {
    value.into_iter().try_for_each(|value| Ok(writeln!(out, "            {field}: {},", inline(value)?)?))
}

/// `indent` is that of the line on which the list opens.
fn plan_text(plan: &Plan, indent: usize) -> Result<String, Error> {
    let mut text = "[\n".to_owned();
    for step in &plan.0 {
        let line = match step {
            Operation::Stage { name, steps } => {
                format!("Stage(name: {}, steps: {})", inline(name)?, plan_text(steps, indent + 4)?)
            }
            _ => inline(step)?,
        };
        writeln!(text, "{:indent$}    {line},", "")?;
    }
    Ok(format!("{text}{:indent$}]", ""))
}

fn write_list(
    out: &mut String,
    opening: &str,
    items: impl ExactSizeIterator<Item = Result<String, Error>>,
    closing: &str,
) -> Result<(), Error> {
    if items.len() > 0 {
        writeln!(out, "            {opening}")?;
        for item in items {
            writeln!(out, "                {},", item?)?;
        }
        writeln!(out, "            {closing},")?;
    }
    Ok(())
}

fn use_text(used: &Use) -> Result<String, Error> {
    let mut head = used.clone();
    head.set_name(used.name());
    let Some(Pattern::Listed { poses }) = head.pattern.take_if(|pattern| matches!(pattern, Pattern::Listed { .. }))
    else {
        return inline(&head);
    };
    let mut text = inline(&head)?;
    text.pop();
    text += ", pattern: Listed(poses: [\n";
    for pose in poses.iter() {
        writeln!(text, "                    {},", inline(pose)?)?;
    }
    Ok(text + "                ]))")
}
