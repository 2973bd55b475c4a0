//! The variables that mean something to the VM. They have the first registers, in this order.

use super::Reg;
use crate::options::{CompileOptions, Mode, Standard};

macro_rules! specials {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Special {
            $($variant,)*
        }

        impl Special {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

specials! {
    Nr "NR",
    Fnr "FNR",
    Nf "NF",
    Fs "FS",
    Rs "RS",
    Ofs "OFS",
    Ors "ORS",
    Subsep "SUBSEP",
    Convfmt "CONVFMT",
    Ofmt "OFMT",
    Rstart "RSTART",
    Rlength "RLENGTH",
    Filename "FILENAME",
    Argc "ARGC",
    Argv "ARGV",
    Environ "ENVIRON",
    Rt "RT",
    Argind "ARGIND",
    Errno "ERRNO",
    Fpat "FPAT",
    Fieldwidths "FIELDWIDTHS",
    Ignorecase "IGNORECASE",
    Procinfo "PROCINFO",
    Binmode "BINMODE",
    Lint "LINT",
    Prec "PREC",
    Roundmode "ROUNDMODE",
    Textdomain "TEXTDOMAIN",
    Symtab "SYMTAB",
    Functab "FUNCTAB",
    InPlaceSuffix "inplace::suffix",
    OldInPlaceSuffix "INPLACE_SUFFIX",
    InPlaceEnable "inplace::enable",
    Header "HEADER",
}

impl Special {
    pub fn named(name: &str, options: &CompileOptions) -> Option<Self> {
        let special = Self::from_name(name)?;
        let exists = match special {
            Self::Header => options.mode == Mode::Dunlin,
            _ => special as usize <= Self::Environ as usize || options.standard == Standard::Gnu,
        };
        exists.then_some(special)
    }

    #[inline(always)]
    pub const fn reg(self) -> Reg {
        Reg::new(self as usize)
    }

    pub fn is_array(self) -> bool {
        matches!(self, Self::Argv | Self::Environ | Self::Procinfo | Self::Header) || self.is_symbol_table()
    }

    pub fn is_symbol_table(self) -> bool {
        matches!(self, Self::Symtab | Self::Functab)
    }

    /// Whether it is a variable of gawk's `inplace` library, and not of the language.
    pub fn is_of_library(self) -> bool {
        matches!(self, Self::InPlaceSuffix | Self::OldInPlaceSuffix | Self::InPlaceEnable)
    }

    /// Whether the VM must be told of an assignment.
    pub fn needs_sync(self) -> bool {
        use Special::*;
        matches!(self, Nr | Fnr | Fs | Rs | Ofs | Convfmt | Ofmt | Fpat | Fieldwidths | Ignorecase | Lint)
    }
}
