//! Finds the zone that a value of `TZ` names, in glibc's order: a file of the database, or else a rule.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use jiff::tz::TimeZone;

use super::rule::Rule;
use super::tzif::{self, Leap};

const SYSTEM_ZONE: &str = "/etc/localtime";
const USUAL_FOLDERS: [&str; 3] = ["/usr/share/zoneinfo", "/usr/share/lib/zoneinfo", "/etc/zoneinfo"];
const MOST_FILE_BYTES: u64 = 1 << 20;

#[derive(Clone)]
pub struct Zone {
    pub(super) offsets: TimeZone,
    /// What `%Z` gives instead of the name that `offsets` has.
    pub(super) name: Option<&'static str>,
    /// Only the zones under `right/` have any.
    leaps: Option<Rc<[Leap]>>,
}

/// The files that a zone may come from.
#[derive(Clone, Copy)]
pub enum ZoneFiles<'a> {
    /// Those of the system's database.
    Database,
    /// Any, where names start from the value of `TZDIR`.
    Any { tzdir: Option<&'a [u8]> },
}

impl ZoneFiles<'_> {
    fn folder(self) -> Option<PathBuf> {
        let given = match self {
            Self::Any { tzdir: Some(folder) } => Some(OsStr::from_bytes(folder).to_owned()),
            _ => std::env::var_os("TZDIR"),
        };
        let usual = || USUAL_FOLDERS.into_iter().map(PathBuf::from).find(|folder| folder.is_dir());
        given.filter(|folder| !folder.is_empty()).map(PathBuf::from).or_else(usual)
    }

    fn read(self, name: &[u8]) -> Option<Zone> {
        let (name, folder) = (Path::new(OsStr::from_bytes(name)), self.folder());
        let Some(path) = name.is_absolute().then(|| name.to_owned()).or_else(|| Some(folder.as_ref()?.join(name)))
        else {
            // jiff knows where other systems keep their zones.
            return TimeZone::get(name.to_str()?).ok().map(Zone::from);
        };
        let stays_inside = folder.is_some_and(|folder| path.starts_with(folder))
            && !name.components().any(|part| part == Component::ParentDir);
        let is_allowed = matches!(self, Self::Any { .. }) || stays_inside || path == Path::new(SYSTEM_ZONE);
        // A device or a huge file would be read without end.
        let is_small_file = || path.metadata().is_ok_and(|file| file.is_file() && file.len() < MOST_FILE_BYTES);
        let data = (is_allowed && is_small_file()).then(|| std::fs::read(&path).ok())??;
        let leaps = tzif::leaps(&data).filter(|leaps| !leaps.is_empty()).map(Rc::from);
        Some(Zone { leaps, ..TimeZone::tzif("", &data).ok()?.into() })
    }
}

impl From<TimeZone> for Zone {
    fn from(offsets: TimeZone) -> Self {
        Self { offsets, name: None, leaps: None }
    }
}

impl Zone {
    /// The zone for a value of `TZ`, or the system's for none. A name that is unknown means UTC under that name.
    pub fn new(tz: Option<&[u8]>, files: ZoneFiles) -> Self {
        let Some(tz) = tz else {
            let by_other_means = || TimeZone::try_system_with_tz_env(None).unwrap_or(TimeZone::UTC).into();
            return files.read(SYSTEM_ZONE.as_bytes()).unwrap_or_else(by_other_means);
        };
        let tz = tz.strip_prefix(b":").unwrap_or(tz);
        if tz.is_empty() {
            return TimeZone::UTC.into();
        }
        let usual_dates = || files.read(b"posixrules").map(|zone| zone.offsets);
        let by_rule = || Rule::parse(&String::from_utf8_lossy(tz))?.to_zone(usual_dates).map(Self::from);
        files.read(tz).or_else(by_rule).unwrap_or(Self { name: Some(""), ..TimeZone::UTC.into() })
    }

    /// What the UTC flag of `strftime` and `mktime` makes of this zone. It still counts leap seconds.
    pub fn to_utc(&self) -> Self {
        Self { offsets: TimeZone::UTC, name: Some("GMT"), leaps: self.leaps.clone() }
    }

    pub(super) fn is_by_utc_flag(&self) -> bool {
        self.name == Some("GMT")
    }

    /// The leap seconds up to an instant, and whether that is one itself.
    pub(super) fn leaps_until(&self, seconds: i64) -> (i64, bool) {
        let latest = self.leaps.as_deref().unwrap_or_default().iter().rfind(|leap| leap.at <= seconds);
        latest.map_or((0, false), |leap| (leap.total, leap.at == seconds))
    }

    /// Turns a count of seconds without leap seconds into one with them.
    pub(super) fn add_leaps(&self, seconds: i64) -> i64 {
        let latest = self.leaps.as_deref().unwrap_or_default().iter().rfind(|leap| leap.at < seconds + leap.total);
        seconds + latest.map_or(0, |leap| leap.total)
    }
}
