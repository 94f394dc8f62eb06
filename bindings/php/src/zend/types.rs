//! Declared types, as Reflection shows them.

use std::fmt;

use ext_php_rs::flags::DataType;
use ext_php_rs::zend::ZendType;

use super::ffi;

/// A union of built-in types and at most one class.
#[derive(Clone, Copy)]
pub struct Type {
    pub(super) mask: u32,
    class: Option<&'static str>,
}

impl Type {
    pub const ARRAY: Self = Self::built_in(ffi::IS_ARRAY);
    pub const BOOL: Self = Self { mask: ffi::MAY_BE_BOOL, class: None };
    pub const CALLABLE: Self = Self::built_in(ffi::IS_CALLABLE);
    pub const FLOAT: Self = Self::built_in(ffi::IS_DOUBLE);
    pub const INT: Self = Self::built_in(ffi::IS_LONG);
    pub const MIXED: Self = Self { mask: ffi::MAY_BE_ANY, class: None };
    pub const NULL: Self = Self::built_in(ffi::IS_NULL);
    pub const OBJECT: Self = Self::built_in(ffi::IS_OBJECT);
    pub const STRING: Self = Self::built_in(ffi::IS_STRING);
    pub const VOID: Self = Self::built_in(ffi::IS_VOID);

    const fn built_in(code: u32) -> Self {
        Self { mask: 1 << code, class: None }
    }

    pub const fn class(name: &'static str) -> Self {
        Self { mask: 0, class: Some(name) }
    }

    /// What `self` means in the class of this name. From 8.5, PHP resolves it as it compiles.
    pub const fn own_class(name: &'static str) -> Self {
        Self::class(if ffi::ZEND_MODULE_API_NO < ffi::API_8_5 { "self" } else { name })
    }

    pub const fn or(self, other: Self) -> Self {
        assert!(self.class.is_none() || other.class.is_none(), "a union has at most one class");
        let class = if self.class.is_some() { self.class } else { other.class };
        Self { mask: self.mask | other.mask, class }
    }

    /// The type of a parameter or a result.
    pub(super) fn declare(self) -> ZendType {
        let named = |name| ZendType::empty_from_type(DataType::object(name), false, false, false);
        let mut declared = self.class.and_then(named).unwrap_or(ZendType::empty(false, false));
        declared.type_mask |= self.mask;
        declared
    }

    pub(super) fn declare_built_in(self) -> ZendType {
        assert!(self.class.is_none(), "a property has a built-in type");
        self.declare()
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let built_in = [
            (Self::CALLABLE, "callable"),
            (Self::ARRAY, "array"),
            (Self::STRING, "string"),
            (Self::INT, "int"),
            (Self::FLOAT, "float"),
            (Self::BOOL, "bool"),
            (Self::NULL, "null"),
        ];
        let members = built_in.into_iter().filter(|(member, _)| self.mask & member.mask != 0);
        let names: Vec<_> = self.class.into_iter().chain(members.map(|(_, name)| name)).collect();
        formatter.write_str(&names.join("|"))
    }
}
