//! `mjsim fit`: a built-in model or a netlist, fitted to measured curves.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::data::{self, DataArgs, one_of};
use super::input::assignment;
use super::output::{Existing, Folder, write_file};
use super::{console, job};
use crate::api::Netlist;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::{
    Fit, FitOptions, Match, Method, Model, Weight, check_gap, fit, fit_circuit, with_fitted_values,
};
use crate::measured::{Curve, curve_names, read_curves};
use crate::progress::Progress;
use crate::report::figure::Figure;
use crate::report::html::Section;
use crate::report::measured::{document, matches, plots, tables};
use crate::results::Setting;
use crate::text::{counted, one_line};
use crate::units::Unit;
use crate::units::parse::parse_quantity;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("subject").required(true).args(["model", "circuit"]))]
pub(super) struct Args {
    /// The model of one cell
    #[arg(long, ignore_case = true, value_parser = one_of::<Model>())]
    model: Option<Model>,
    /// Fit the paths that --free names in this netlist, to all curves together
    #[arg(long, value_name = "NETLIST", value_hint = clap::ValueHint::FilePath)]
    circuit: Option<PathBuf>,
    /// How to search
    #[arg(long, ignore_case = true, default_value_t = Method::Lm, value_parser = one_of::<Method>())]
    method: Method,
    /// The cell's temperature during the measurement [default: 25, or the netlist's]
    #[arg(long, value_name = "°C", allow_hyphen_values = true)]
    temperature: Option<String>,
    /// Equal cells in series; the parameters are those of one
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "circuit")]
    cells: usize,
    /// Hold a parameter, such as n1=1 or "rs=20 mohm"; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    fix: Vec<(String, Setting)>,
    /// Fit parameters that the model holds (n1, n2, il, a tunnel diode's rs), or paths of the netlist
    #[arg(long, value_name = "NAME|PATH", num_args = 1..)]
    free: Vec<String>,
    /// The noise of one reading, for χ²
    #[arg(long, value_name = "A")]
    sigma: Option<String>,
    /// What errors are measured against
    #[arg(long, ignore_case = true, value_parser = one_of::<Weight>())]
    weight: Option<Weight>,
    /// Give outliers little weight
    #[arg(long)]
    robust: bool,
    /// Leave out the points between two voltages, such as 0.1:0.35 or -5:-2; may be repeated
    #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true)]
    exclude: Vec<String>,
    /// A second file, dark or lit, that gives the reverse part of the tpv model
    #[arg(long, value_name = "DATA", conflicts_with = "circuit", value_hint = clap::ValueHint::FilePath)]
    reverse: Option<PathBuf>,
    /// Draw the χ² contours of two parameters, such as rs,i01, or of each pair of more; may be repeated
    #[arg(long, value_name = "NAME,NAME")]
    contours: Vec<String>,
    /// Write the result as a netlist that runs as it is
    #[arg(long, value_name = "OUT.toml", value_hint = clap::ValueHint::FilePath)]
    netlist: Option<PathBuf>,
    /// The band gap to put in that netlist, so that it predicts other temperatures
    #[arg(long, value_name = "EV", requires = "netlist", conflicts_with = "circuit")]
    eg: Option<String>,
    /// Replace that netlist if it exists
    #[arg(long, requires = "netlist")]
    force: bool,
    /// With --circuit: give a path a value, to hold or to start from; may be repeated
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignment, conflicts_with = "model")]
    set: Vec<(String, Setting)>,
    /// With --circuit: give a path one value for each curve, such as suns=0,1,100; may be repeated
    #[arg(long, value_name = "PATH=VALUES", conflicts_with = "model")]
    each: Vec<String>,
    /// With --circuit: the iv analysis whose port was measured, if there are several
    #[arg(long, value_name = "NAME", conflicts_with = "model")]
    analysis: Option<String>,
    /// With --circuit: fit a probe to a measured column too, such as "vd(top)=el.csv:V1"; may be repeated
    ///
    /// The column is a heading or a number from 1, with its unit in brackets if the file has none. It was
    /// measured in the dark, unless settings follow: "vd(top)=lit.csv:2 (mV),suns=1".
    #[arg(long = "match", value_name = "PROBE=FILE:COLUMN", conflicts_with = "model")]
    matches: Vec<String>,
    /// The column of the port's current or voltage in those files, such as "J (mA/cm2)"; once for all, or
    /// once for each --match [default: by the headings]
    #[arg(long, value_name = "COLUMN", requires = "matches")]
    against: Vec<String>,
    /// Count each matched value so many times, so that long curves do not outvote a short column [default: 1]
    #[arg(long, value_name = "TIMES", requires = "matches", allow_negative_numbers = true)]
    match_weight: Option<f64>,
    #[command(flatten)]
    data: DataArgs,
}

/// The cure for a data file that was taken for a name.
pub(super) const FREE_TAKES_ALL: &str =
    "--free takes every word up to the next flag, so put the data files first: mjsim fit DATA… --free NAME…";

pub(super) fn execute(args: &Args) -> Result<()> {
    fit_and_report(args).map_err(|error| match args.free.iter().find(|name| Path::new(name).is_file()) {
        Some(file) if error.kind() == ErrorKind::Input => {
            Error::input(format!("{error}\n{} is a file. {FREE_TAKES_ALL}", one_line(file)))
        }
        _ => error,
    })
}

fn fit_and_report(args: &Args) -> Result<()> {
    args.data.threads.start()?;
    let progress = job::interruptible();
    let options = args.options(&progress)?;
    let eg = number("--eg", args.eg.as_deref(), Unit::ElectronVolt)?;
    check_gap(eg)?;
    let circuit = args.circuit.as_deref().map(|path| args.load(path)).transpose()?;
    let folder = args.data.folder("fit")?;
    args.check_netlist_path(&args.inputs(circuit.as_ref()))?;
    let (curves, mut errors) = job::with_bar("reading", &progress, || args.data.read(&progress))?;
    data::remark(curves.iter().map(|curve| (curve, curve.notes())), console::note);
    let (fits, faults) = job::with_bar("fitting", &progress, || match (args.model, &circuit) {
        (Some(model), _) => fit_each(args, model, curves, options, &progress),
        // The curves of a netlist make one fit, which would be another without one of them.
        (None, Some(netlist)) if errors.is_empty() => {
            Ok((fit_together(args, netlist, curves, &options)?, Vec::new()))
        }
        _ => Ok(Default::default()),
    })?;
    errors.extend(faults);

    data::remark(fits.iter().map(|fit| (fit.curve(), fit.notes())), console::note);
    if args.data.output.json {
        console::stream(|out| document::write_fits(out, &fits, &errors))?;
    } else if fits.len() <= 1 || args.circuit.is_some() {
        console::print(tables::in_detail(&fits))?;
    } else {
        console::print(tables::of_fits(&fits, false).without_empty_columns())?;
    }
    warn(&fits);
    // Only now has the netlist read its spectra and maps.
    let inputs = args.inputs(circuit.as_ref());
    args.check_netlist_path(&inputs)?;
    if let Some(folder) = folder.filter(|_| !fits.is_empty()) {
        let mut folder = folder.protecting(&inputs);
        let figures = save(&mut folder, &fits, args.data.output.report)?;
        if args.data.output.report {
            let warnings = data::placed(fits.iter().map(|fit| (fit.curve(), fit.warnings())), &errors);
            let notes = crate::results::distinct(
                fits.iter().flat_map(|fit| [fit.curve().notes(), fit.notes()].concat()),
            );
            let summary =
                if fits.len() == 1 || circuit.is_some() { tables::in_detail(&fits) } else { String::new() };
            let section = Section {
                name: "fit",
                warnings,
                notes,
                summary,
                table: Some(tables::of_fits(&fits, true)),
                figures: &figures,
            };
            let netlist = circuit
                .as_ref()
                .map(Netlist::listing)
                .or_else(|| fits[0].netlist(eg).ok().filter(|_| fits.len() == 1));
            args.data.report(&mut folder, netlist, section)?;
        }
        folder.announce();
        folder.mention_leftovers("fit");
    }
    if let Some((path, fit)) = args.netlist.as_ref().zip(fits.first()) {
        let text = match &circuit {
            Some(circuit) => with_fitted_values(circuit, fit, args.celsius()?, path)?,
            None => fit.netlist(eg)?,
        };
        let existing = if args.force { Existing::Replace } else { Existing::Keep };
        write_file(path, existing, |out| out.write_all(text.as_bytes()))?;
        console::note(format!("wrote {}", path.display()));
    }
    data::conclude(errors, fits.len(), &progress)
}

/// A flag's value, as a bare number or with a unit.
fn number(flag: &str, text: Option<&str>, unit: Unit) -> Result<Option<f64>> {
    text.map(|text| parse_quantity(text, unit))
        .transpose()
        .map_err(|why| Error::input(format!("{flag}: {why}")))
}

/// The volts of `--exclude`. An end that is left out is open.
fn voltage_range(text: &str) -> Result<(f64, f64)> {
    let Some((from, to)) = text.split_once(':') else {
        return Err(Error::input(format!("--exclude {}: give two voltages, as in 0.1:0.35", one_line(text))));
    };
    let end = |text: &str| number("--exclude", Some(text.trim()).filter(|text| !text.is_empty()), Unit::Volt);
    Ok((end(from)?.unwrap_or(f64::NEG_INFINITY), end(to)?.unwrap_or(f64::INFINITY)))
}

impl Args {
    fn options(&self, progress: &Arc<Progress>) -> Result<FitOptions> {
        let usual = FitOptions::default().progress(Arc::clone(progress));
        let mut options = usual.method(self.method).cells(self.cells).robust(self.robust);
        options = self.free.iter().fold(options, FitOptions::free);
        options = self.weight.into_iter().fold(options, FitOptions::weight);
        options = self.analysis.iter().fold(options, FitOptions::analysis);
        options = self.celsius()?.into_iter().fold(options, FitOptions::temperature);
        options = number("--sigma", self.sigma.as_deref(), Unit::Ampere)?
            .into_iter()
            .fold(options, FitOptions::sigma);
        for list in &self.contours {
            options = options.contours(&Vec::from_iter(list.split(',').map(str::trim)))?;
        }
        for text in &self.exclude {
            let (from, to) = voltage_range(text)?;
            options = options.exclude(from, to);
        }
        options = self.matches()?.into_iter().fold(options, FitOptions::matching);
        options = self.match_weight.into_iter().fold(options, FitOptions::match_weight);
        let Some(model) = self.model else { return Ok(options) };
        for (name, setting) in &self.fix {
            let value = match setting {
                Setting::Number(value) => Some(*value),
                Setting::Text(text) => number(&format!("--fix {name}"), Some(text), model.unit(name)?)?,
            };
            options = value.into_iter().fold(options, |options, value| options.fix(name, value));
        }
        if let Some(file) = &self.reverse {
            let curves = read_curves(file, &self.data.reading())?;
            let count = curves.len();
            let deepest = curves.into_iter().min_by(|a, b| a.voltage[0].total_cmp(&b.voltage[0]));
            if let Some(curve) = deepest.as_ref().filter(|_| count > 1) {
                let place = one_line(&curve.place());
                console::note(format!(
                    "--reverse: of {count} curves, {place} reaches furthest and was taken"
                ));
            }
            data::remark(deepest.iter().map(|curve| (curve, curve.notes())), |note| {
                console::note(format!("--reverse: {note}"))
            });
            options = deepest.into_iter().fold(options, FitOptions::reverse);
        }
        model.check(&options)?;
        Ok(options)
    }

    fn matches(&self) -> Result<Vec<Match>> {
        let (count, reading) = (self.matches.len(), self.data.reading());
        if self.against.len() > 1 && self.against.len() != count {
            let given = self.against.len();
            return Err(Error::input(format!(
                "--against is given {given} times for {count} of --match; give it once for all, or once for each"
            )));
        }
        let parse = |(k, text): (usize, &String)| {
            let (probe, source) = text.split_once('=').unwrap_or((text, ""));
            let against = self.against.get(k).or(self.against.first());
            Match::in_file(probe, source, against.map(String::as_str), &reading)
        };
        self.matches.iter().enumerate().map(parse).collect()
    }

    fn celsius(&self) -> Result<Option<f64>> {
        number("--temperature", self.temperature.as_deref(), Unit::Celsius)
    }

    /// The netlist, with what holds for every curve.
    fn load(&self, path: &Path) -> Result<Netlist> {
        if let Some((path, _)) = self.fix.iter().find(|fixed| self.free.contains(&fixed.0)) {
            return Err(Error::input(format!(
                "{path} is both fixed and free; --set gives it a value to start from"
            )));
        }
        let mut netlist = super::input::load(path)?;
        netlist.set_all(self.set.iter().chain(&self.fix).cloned());
        Ok(netlist)
    }

    /// Every file read so far.
    fn inputs(&self, circuit: Option<&Netlist>) -> Vec<PathBuf> {
        let named = circuit.into_iter().flat_map(|netlist| netlist.document().files());
        let matched = self.matches().into_iter().flatten().filter_map(Match::into_file);
        self.data.files.iter().chain(&self.reverse).cloned().chain(matched).chain(named).collect()
    }

    /// Refuses a `--netlist` that would replace an input, or another file unasked.
    fn check_netlist_path(&self, inputs: &[PathBuf]) -> Result<()> {
        let Some((path, Ok(real))) = self.netlist.as_ref().map(|path| (path.display(), path.canonicalize()))
        else {
            return Ok(());
        };
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
            Err(Error::input(format!("{path} is an input and is kept; give --netlist another name")))
        } else if self.force {
            Ok(())
        } else {
            Err(Error::input(format!("{path} exists and is kept; move it away, or add --force")))
        }
    }
}

fn fit_each(
    args: &Args,
    model: Model,
    mut curves: Vec<Curve>,
    mut options: FitOptions,
    progress: &Progress,
) -> Result<(Vec<Fit>, Vec<Error>)> {
    let is_reverse_only = |curve: &Curve| curve.voltage[curve.voltage.len() - 1] < -0.05 * curve.voltage[0];
    if let [a, b] = &curves[..]
        && model == Model::Tpv
        && args.reverse.is_none()
        && is_reverse_only(a) != is_reverse_only(b)
    {
        let reverse = curves.remove(usize::from(is_reverse_only(b)));
        console::note(format!(
            "{} is all in reverse bias, so it gives that part of the other",
            reverse.place()
        ));
        options = options.reverse(reverse);
    }
    if args.netlist.is_some() && curves.len() > 1 {
        let names = curve_names(&curves);
        return Err(Error::input(format!(
            "--netlist holds one fit; give one file, and choose with --curve from {names}"
        )));
    }
    let (fits, mut errors) = data::each(&curves, progress, |curve| fit(curve, model, &options));
    // A fit that was cut short is missing like those that never began.
    errors.retain(|error| error.kind() != ErrorKind::Interrupted);
    Ok((fits, errors))
}

fn fit_together(
    args: &Args,
    netlist: &Netlist,
    curves: Vec<Curve>,
    options: &FitOptions,
) -> Result<Vec<Fit>> {
    let mut settings = vec![Vec::new(); curves.len()];
    for list in &args.each {
        let (path, values) = list.split_once('=').unwrap_or((list, ""));
        let values = values.split(',').map(|value| assignment(&format!("{path}={value}")));
        let values = values.collect::<Result<Vec<_>, _>>().ok().filter(|values| values.len() == curves.len());
        let Some(values) = values else {
            let (count, names) = (counted(curves.len(), "curve"), curve_names(&curves));
            return Err(Error::input(format!(
                "--each {list} needs one value for each of the {count}: {names}"
            )));
        };
        settings.iter_mut().zip(values).for_each(|(own, value)| own.push(value));
    }
    fit_circuit(netlist, &Vec::from_iter(curves.into_iter().zip(settings)), options)
}

/// Unlike a note, a warning names every curve that it is about.
fn warn(fits: &[Fit]) {
    let is_shared = |warning: &&String| fits.iter().all(|fit| fit.warnings.contains(warning));
    let shared: Vec<&String> = fits.iter().take(1).flat_map(Fit::warnings).filter(is_shared).collect();
    shared.iter().for_each(console::warning);
    for fit in fits {
        for warning in fit.warnings.iter().filter(|warning| !shared.contains(warning)) {
            console::warning(one_line(&format!("{}: {warning}", fit.curve.place())));
        }
    }
}

/// Returns the figures that a report shows.
fn save(folder: &mut Folder, fits: &[Fit], is_reported: bool) -> Result<Vec<(String, Figure)>> {
    const MOST_REPORTED: usize = 60;
    folder.write("fit", "csv", |out| tables::of_fits(fits, true).write_csv(out))?;
    let curves = fits.iter().map(|fit| (fit.curve(), Some(fit.current())));
    folder.write("fit", "points.csv", |out| tables::write_points(out, curves))?;
    if fits.iter().any(|fit| !fit.contours.is_empty()) {
        folder.write("fit", "contours.csv", |out| tables::of_contours(fits).write_csv(out))?;
    }
    let matched = fits.first().map_or(&[][..], |fit| &fit.matches);
    if !matched.is_empty() {
        folder.write("fit", "matches.csv", |out| matches::points(matched).write_csv(out))?;
    }
    let mut reported = Vec::new();
    for (row, fit) in
        fits.iter().enumerate().take(if folder.wants_plots() || is_reported { fits.len() } else { 0 })
    {
        let stem = Path::new(&fit.curve.file).file_stem().unwrap_or_default().to_string_lossy();
        let words = format!("{} {stem} {}", row + 1, fit.curve.name);
        let words = words.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let part = if fits.len() > 1 {
            Vec::from_iter(words).join("-").chars().take(48).collect()
        } else {
            String::new()
        };
        let contours = plots::of_contours(fit)
            .map(|figure| (format!("{part}.contours").trim_start_matches('.').to_owned(), figure));
        for (part, figure) in [(part, plots::of_fit(fit))].into_iter().chain(contours) {
            folder.plot("fit", &part, &figure)?;
            reported.extend((reported.len() < MOST_REPORTED).then(|| (format!("fit {part}"), figure)));
        }
    }
    if let Some(figure) = matches::figure(matched) {
        folder.plot("fit", "matches", &figure)?;
        reported.push(("fit matches".to_owned(), figure));
    }
    Ok(reported)
}
