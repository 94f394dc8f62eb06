//! What the items of an Arrow type are to a rule.

use flux_vm_core::constraint::Element;

use super::ffi::ArrowSchema;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ItemType {
    Number(Element),
    HalfFloat,
    /// polars' own integers of 128 bits.
    Wide {
        is_signed: bool,
    },
    Text,
    Bytes,
    /// Dates, decimals, lists and the like, and the type that has only nulls.
    Other,
}

impl ItemType {
    /// It looks through dictionaries and runs, to their values.
    pub fn of(mut schema: &ArrowSchema) -> Self {
        while let Some(values) = encoded_values(schema) {
            schema = values;
        }
        Self::of_format(schema.format())
    }

    pub fn of_format(format: &[u8]) -> Self {
        Self::Number(match format {
            b"b" => Element::Bool,
            b"c" => Element::I8,
            b"C" => Element::U8,
            b"s" => Element::I16,
            b"S" => Element::U16,
            b"i" => Element::I32,
            b"I" => Element::U32,
            b"l" => Element::I64,
            b"L" => Element::U64,
            b"f" => Element::F32,
            b"g" => Element::F64,
            b"e" => return Self::HalfFloat,
            b"_pli128" => return Self::Wide { is_signed: true },
            b"_plu128" => return Self::Wide { is_signed: false },
            b"u" | b"U" | b"vu" => return Self::Text,
            b"z" | b"Z" | b"vz" | [b'w', b':', ..] => return Self::Bytes,
            _ => return Self::Other,
        })
    }

    /// The bytes of a number. It is none for any other item.
    pub fn size(self) -> Option<usize> {
        match self {
            Self::Number(element) => Some(element.size()),
            Self::HalfFloat => Some(2),
            Self::Wide { .. } => Some(16),
            _ => None,
        }
    }

    /// The Python type of such an item, for errors.
    pub fn python_name(self) -> Option<&'static str> {
        Some(match self {
            Self::Number(Element::Bool) => "bool",
            Self::Number(Element::F32 | Element::F64) | Self::HalfFloat => "float",
            Self::Number(_) | Self::Wide { .. } => "int",
            Self::Text => "str",
            Self::Bytes => "bytes",
            Self::Other => return None,
        })
    }
}

fn encoded_values(schema: &ArrowSchema) -> Option<&ArrowSchema> {
    schema.dictionary().or_else(|| schema.child(1).filter(|_| schema.format() == b"+r"))
}
