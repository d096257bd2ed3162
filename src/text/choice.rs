//! Enums that users choose by name. They implement no trait of clap's, which would tie the library's
//! interface to one version of it.

pub(crate) trait Choice: Copy + 'static {
    /// The name and the meaning of each value.
    const ALL: &'static [(&'static str, &'static str)];
}

/// Declares such an enum, with `Display` and a `FromStr` that takes any letter case.
macro_rules! choice {
    (
        $(#[$attribute:meta])*
        pub enum $choice:ident as $noun:literal {
            $(#[doc = $meaning:literal] $value:ident = $name:literal,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $choice {
            $(#[doc = $meaning] $value,)*
        }

        impl $crate::text::choice::Choice for $choice {
            const ALL: &'static [(&'static str, &'static str)] = &[$(($name, $meaning)),*];
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> $crate::error::Result<Self> {
                match name.to_ascii_lowercase().as_str() {
                    $($name => Ok(Self::$value),)*
                    _ => Err($crate::error::Error::input(format!(
                        "there is no {} \"{name}\"; choose from {}",
                        $noun,
                        [$($name),*].join(", ")
                    ))),
                }
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$value => $name,)*
                })
            }
        }
    };
}
pub(crate) use choice;
