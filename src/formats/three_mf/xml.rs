//! Walks the XML of a package's part, passing over what belongs to namespaces that Octor does not read.

use std::{borrow::Cow, io::BufRead, str::FromStr};

use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};
use smallvec::SmallVec;

/// The reader holds each tag or text whole, and a small package can unpack to gigabytes of one.
const MAX_EVENT_BYTES: u64 = 32 << 20;

/// An element's attributes. Those with a prefix are here by their local names, if their namespace is one that is read.
pub(super) struct Attributes<'a> {
    all: SmallVec<[(&'a str, Cow<'a, str>); 8]>,
    /// The text in a `metadata` element.
    pub content: &'a str,
}

/// The prefixes in force, each with its namespace and the depth of the element that declared it.
#[derive(Default)]
struct Namespaces(Vec<(String, String, usize)>);

impl Namespaces {
    /// The default namespace has the empty prefix. `None` if the prefix is not declared, which is forgiven.
    fn of(&self, prefix: &str) -> Option<&str> {
        self.0.iter().rev().find(|(known, ..)| known == prefix).map(|(_, namespace, _)| namespace.as_str())
    }
}

impl<'a> Attributes<'a> {
    /// Notes the element's declarations in `namespaces`.
    fn of(element: &'a BytesStart, namespaces: &mut Namespaces, depth: usize) -> Result<Self, String> {
        let mut all = SmallVec::<[(&str, Cow<str>); 8]>::new();
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let name = attribute.key.0;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0).map_err(|error| error.to_string())?;
            if let Some(prefix) = name.strip_prefix("xmlns:").or((name == "xmlns").then_some("")) {
                namespaces.0.push((prefix.to_owned(), value.to_string(), depth));
            }
            all.push((name, value));
        }
        for (name, _) in &mut all {
            let is_read = |prefix: &str, local: &str| match local {
                "path" => namespaces.of(prefix).is_none_or(|namespace| namespace.contains("/production/")),
                _ => local == "mmu_segmentation",
            };
            *name = name.split_once(':').filter(|(prefix, local)| is_read(prefix, local)).map_or(name, |(_, it)| it);
        }
        Ok(Self { all, content: "" })
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        let value = self.all.iter().find(|(known, _)| *known == name).map(|(_, value)| value.trim());
        value.filter(|value| !value.is_empty())
    }

    pub fn optional<T: FromStr>(&self, name: &str) -> Result<Option<T>, String> {
        self.text(name)
            .map(|text| text.parse().map_err(|_| format!("{name}=\"{text}\" is not a valid number")))
            .transpose()
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Result<T, String> {
        self.optional(name)?.ok_or_else(|| format!("the attribute {name} is missing"))
    }

    pub fn list<T: FromStr>(&self, name: &str) -> Result<Vec<T>, String> {
        let text = self.text(name).unwrap_or("");
        text.split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map_err(|_| format!("{name}=\"{text}\" is not a list of numbers"))
    }
}

/// The state of a walk through one part.
#[derive(Default)]
struct Walk {
    namespaces: Namespaces,
    /// That of the root element.
    home: Option<String>,
    depth: usize,
    /// The depth of the element whose contents are being passed over.
    passing: Option<usize>,
    /// The `name` of the `metadata` element that is open.
    metadata: Option<String>,
}

type Visit<'a> = dyn FnMut(&str, Option<&Attributes>) -> Result<(), String> + 'a;

impl Walk {
    fn start(&mut self, element: &BytesStart, visit: &mut Visit) -> Result<(), String> {
        self.depth += 1;
        if self.passing.is_some() {
            return Ok(());
        }
        let (prefix, name) = element.name().0.split_once(':').unwrap_or(("", element.name().0));
        let in_element = |fault: String| format!("in <{name}>: {fault}");
        let attributes = Attributes::of(element, &mut self.namespaces, self.depth).map_err(in_element)?;
        let namespace = self.namespaces.of(prefix);
        if self.depth == 1 {
            self.home = namespace.map(str::to_owned);
        }
        if let Some(other) = namespace.filter(|own| Some(*own) != self.home.as_deref() && !own.contains("/material/")) {
            self.passing = Some(self.depth);
            // The start of what an extension of 3MF adds is shown, so that it can be named as left out.
            if !other.contains("/3dmanufacturing/") && !other.contains("schemas.3mf.io") {
                return Ok(());
            }
        }
        self.metadata = (name == "metadata").then(|| attributes.text("name").map(str::to_owned)).flatten();
        visit(name, Some(&attributes)).map_err(in_element)
    }

    fn end(&mut self, name: &str, visit: &mut Visit) -> Result<(), String> {
        let was_passing = self.passing.is_some();
        self.passing.take_if(|depth| *depth == self.depth);
        self.depth -= 1;
        self.metadata = None;
        while self.namespaces.0.pop_if(|(.., depth)| *depth > self.depth).is_some() {}
        if was_passing { Ok(()) } else { visit(name, None) }
    }
}

/// Calls `visit` at the start of each element with its name and attributes, and at its end with none. A named
/// `metadata` element is visited once more, with its content.
pub(super) fn each_element(
    source: impl BufRead,
    mut visit: impl FnMut(&str, Option<&Attributes>) -> Result<(), String>,
) -> Result<(), String> {
    let mut reader = Reader::from_reader(source.take(0));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut walk) = (Vec::new(), Walk::default());
    loop {
        buffer.clear();
        reader.get_mut().set_limit(MAX_EVENT_BYTES);
        let outcome = match reader.read_event_into(&mut buffer) {
            _ if reader.get_ref().limit() == 0 => {
                Err("one tag or text is longer than 32 MiB, which is the limit".into())
            }
            Ok(Event::Start(element)) => walk.start(&element, &mut visit),
            Ok(Event::End(element)) => walk.end(element.local_name().into_inner(), &mut visit),
            Ok(Event::Text(text)) if let Some(name) = walk.metadata.take() => {
                let all = [("name", name.into())].into_iter().collect();
                visit("metadata", Some(&Attributes { all, content: &text }))
            }
            Ok(Event::Eof) if walk.depth > 0 => Err("it is cut short".into()),
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => Ok(()),
            Err(error) => Err(error.to_string()),
        };
        outcome.map_err(|fault| format!("at byte {}: {fault}", reader.buffer_position()))?;
    }
}
