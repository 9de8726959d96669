//! Draws every picture of the manual into docs/images, or into the folder that is given.

mod convergence;
mod meshes;
mod palette;
mod stencils;
mod tutorial;

use std::path::{Path, PathBuf};
use std::{env, fs};

use polyflux::plot::Picture;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The folder of the pictures.
struct Album(PathBuf);

impl Album {
    /// Writes NAME.png with at most this many colours: the fewer, the smaller the file.
    fn save(&self, name: &str, picture: &Picture, colors: u8) -> Result<()> {
        let png = palette::reduce(&picture.to_png(), colors)?;
        let path = self.0.join(format!("{name}.png"));
        let draft = path.with_extension("part");
        fs::write(&draft, &png)?;
        fs::rename(draft, path)?;
        println!("{:>4} kB  {name}.png", png.len() / 1000);
        Ok(())
    }
}

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn main() -> Result<()> {
    let folder = env::args_os().nth(1).map(PathBuf::from);
    let album = Album(folder.unwrap_or_else(|| repository().join("docs/images")));
    fs::create_dir_all(&album.0)?;
    meshes::draw(&album)?;
    stencils::draw(&album)?;
    tutorial::draw(&album)?;
    convergence::draw(&album)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn files_under(path: PathBuf) -> Vec<PathBuf> {
        match fs::read_dir(&path) {
            Ok(entries) => entries
                .flat_map(|entry| files_under(entry.unwrap().path()))
                .collect(),
            Err(_) => vec![path],
        }
    }

    /// The pictures that a page links, as `](NAME.png)` or `src="NAME.png"`.
    fn links(page: &Path) -> Vec<PathBuf> {
        let text = fs::read_to_string(page).unwrap().replace("src=\"", "](");
        (text.split("](").skip(1))
            .filter_map(|rest| rest.split([')', '"']).next())
            .filter(|link| link.ends_with(".png") || link.ends_with(".svg"))
            .map(|link| page.with_file_name(link))
            .collect()
    }

    #[test]
    fn every_picture_that_the_manual_links_exists() {
        let pages = ["README.md", "docs"].map(|name| files_under(repository().join(name)));
        let pictures: BTreeSet<_> = (pages.iter().flatten())
            .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
            .flat_map(|page| links(page))
            .collect();
        assert!(pictures.len() >= 7, "{pictures:?}");
        for picture in pictures {
            assert!(picture.is_file(), "{} is missing", picture.display());
        }
    }
}
