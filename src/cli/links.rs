//! Makes the links through which dunlin stands in for awk, sed and Perl.

use std::os::unix::fs::symlink;
use std::path::Path;
use std::{env, fs};

use super::failure::Failure;

/// Links `awk`, `sed` and maybe `perl` in `folder` to this program, and says what it did.
pub fn install(folder: &Path, has_perl: bool) -> Result<String, Failure> {
    let program = env::current_exe().map_err(|error| Failure::io("cannot find this program's own path", &error))?;
    let links: Vec<_> =
        ["awk", "sed"].into_iter().chain(has_perl.then_some("perl")).map(|name| folder.join(name)).collect();
    // All are checked first, so that a refusal changes nothing.
    if let Some(taken) = links.iter().find(|link| !is_free_for(link, &program)) {
        return Err(Failure::fatal(format!("`{}` exists and is not a link to dunlin", taken.display()))
            .with_help("choose another folder, and put it first on PATH"));
    }
    let mut report = String::new();
    for link in links {
        relink(folder, &link, &program)
            .map_err(|error| Failure::io(format_args!("cannot make the link `{}`", link.display()), &error))?;
        report += &format!("{} -> {}\n", link.display(), program.display());
    }
    Ok(report)
}

/// Whether nothing is there, or only a link to a copy of dunlin, which may since have moved.
fn is_free_for(link: &Path, program: &Path) -> bool {
    match fs::read_link(link) {
        Ok(target) => target == program || target.ends_with("dunlin"),
        Err(_) => link.symlink_metadata().is_err(),
    }
}

fn relink(folder: &Path, link: &Path, program: &Path) -> std::io::Result<()> {
    fs::create_dir_all(folder)?;
    if link.is_symlink() {
        fs::remove_file(link)?;
    }
    symlink(program, link)
}
