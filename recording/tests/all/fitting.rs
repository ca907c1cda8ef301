use aoilab_model::random::Stream;
use aoilab_model::signal::{Process, Reading};
use aoilab_model::time::{Span, Time};
use aoilab_recording::{Fit, FitError, Interval, Misfit};

const LAW: Process = Process { theta: 0.5, sigma: 2.0, mean: 10.0 };

/// A path in steady state, read at random ticks of a clock, that lasts about `lengths` times 1 / theta.
fn path(seed: u64, count: u64, lengths: f64) -> Vec<Reading> {
    let (steps, noise) = (Stream::new(seed, "steps"), Stream::new(seed, "noise"));
    let mut latest = Reading { time: Time::ZERO, value: LAW.mean };
    latest.value += LAW.variance().sqrt() * noise.normal();
    let next = |k| {
        let tick = lengths / LAW.theta / count as f64 / 2.54;
        let step = Span::from_units(tick * (2.0 * steps.at(k).exponential()).ceil());
        let value =
            LAW.predict(latest.value, step) + LAW.spread(step).sqrt() * noise.at(k).normal();
        let time = latest.time + step;
        std::mem::replace(&mut latest, Reading { time, value })
    };
    (0..count).map(next).collect()
}

fn covers([low, high]: Interval, value: f64) -> bool {
    low.is_none_or(|low| low <= value) && high.is_none_or(|high| value <= high)
}

/// How often the intervals of the mean, theta and sigma hold the truth.
fn coverage(paths: u64, count: u64, lengths: f64) -> [f64; 3] {
    let mut shares = [0.0; 3];
    for seed in 0..paths {
        let fit = Fit::of(&path(seed, count, lengths)).unwrap();
        let intervals = [fit.mean_ci95, fit.theta_ci95, fit.sigma_ci95];
        for (index, truth) in [LAW.mean, LAW.theta, LAW.sigma].into_iter().enumerate() {
            shares[index] += f64::from(covers(intervals[index], truth)) / paths as f64;
        }
    }
    shares
}

fn misfits(readings: &[Reading]) -> Vec<Misfit> {
    Fit::of(readings).unwrap().warnings.iter().map(|warning| warning.kind).collect()
}

/// A well-behaved path, changed reading by reading.
fn altered(mut change: impl FnMut(u64, f64) -> f64) -> Vec<Reading> {
    let reading = |(k, r): (u64, Reading)| Reading {
        time: Time::from_units(k as f64),
        value: change(k, r.value),
    };
    (0..).zip(path(1, 5000, 500.0)).map(reading).collect()
}

#[test]
fn a_long_irregular_path_gives_its_law_within_narrow_intervals() {
    let fit = Fit::of(&path(1, 100_000, 20_000.0)).unwrap();
    let parts =
        [(fit.mean_ci95, LAW.mean), (fit.theta_ci95, LAW.theta), (fit.sigma_ci95, LAW.sigma)];
    for (interval, truth) in parts {
        let width = interval[1].unwrap() - interval[0].unwrap();
        assert!(covers(interval, truth) && width < 0.05 * truth, "{fit:?}");
    }
    assert_eq!(fit.warnings, []);
}

#[test]
fn regular_steps_give_the_least_squares_autoregression() {
    let readings = altered(|_, value| value);
    let pairs = || readings.windows(2).map(|pair| (pair[0].value, pair[1].value));
    let mean = |f: &dyn Fn(f64, f64) -> f64| pairs().map(|(x, y)| f(x, y)).sum::<f64>() / 4999.0;
    let (before, after) = (mean(&|x, _| x), mean(&|_, y| y));
    let slope = mean(&|x, y| (x - before) * (y - after)) / mean(&|x, _| (x - before).powi(2));
    let noise = mean(&|x, y| (y - after - slope * (x - before)).powi(2));
    let theta = -slope.ln();
    let sigma = (2.0 * theta * noise / (1.0 - slope * slope)).sqrt();
    let fit = Fit::of(&readings).unwrap();
    let centre = (after - slope * before) / (1.0 - slope);
    for (found, exact) in [(fit.theta, theta), (fit.sigma, sigma), (fit.mean, centre)] {
        assert!((found / exact - 1.0).abs() < 1e-5, "{found} and {exact}");
    }
}

#[test]
fn the_intervals_hold_the_truth_about_95_times_in_100() {
    for (count, lengths) in [(100, 3.0), (200, 100.0)] {
        let shares = coverage(150, count, lengths);
        assert!(shares.iter().all(|share| (0.9..0.995).contains(share)), "{lengths}: {shares:?}");
    }
}

#[test]
fn a_record_that_could_be_a_random_walk_leaves_the_mean_unbounded() {
    let fits = (0..20).map(|seed| Fit::of(&path(seed, 200, 3.0)).unwrap());
    let loose: Vec<Fit> = fits.filter(|fit| fit.theta_ci95[0] == Some(0.0)).collect();
    assert!(loose.len() > 5);
    assert!(loose.iter().all(|fit| fit.mean_ci95.contains(&None)), "{loose:?}");
}

#[test]
#[ignore = "prints the table of docs/recordings.md, in about a minute"]
fn coverage_table() {
    for (count, lengths) in
        [(20, 10.0), (500, 1.0), (500, 3.0), (500, 10.0), (500, 100.0), (500, 1e3)]
    {
        let [mean, theta, sigma] = coverage(1000, count, lengths).map(|share| 100.0 * share);
        println!("| {count} | {lengths} | {mean:.1}% | {theta:.1}% | {sigma:.1}% |");
    }
}

#[test]
fn each_misfit_has_its_warning() {
    let noise = |k| Stream::new(2, "extra").at(k).normal();
    let mut smooth = LAW.mean;
    let smoothed = altered(|_, value| {
        smooth += 0.2 * (value - smooth);
        smooth
    });
    let cases = [
        (altered(|k, value| value + k as f64 / 1000.0), Misfit::Trend),
        (altered(|k, value| value + if k % 500 == 7 { 15.0 } else { 0.0 }), Misfit::HeavyTails),
        (smoothed, Misfit::CorrelatedResiduals),
        (altered(|k, value| value + 1.001_f64.powi(k as i32) * 100.0), Misfit::NoReversion),
        (altered(|k, _| noise(k) - 0.2 * noise(k + 1)), Misfit::NoMemory),
        (path(1, 500, 3.0), Misfit::ShortRecord),
    ];
    for (readings, misfit) in cases {
        assert!(misfits(&readings).contains(&misfit), "{misfit:?}: {:?}", Fit::of(&readings));
    }
}

#[test]
fn a_true_process_is_seldom_warned_of() {
    assert!((0..60).filter(|&seed| !misfits(&path(seed, 400, 100.0)).is_empty()).count() <= 2);
}

#[test]
fn degenerate_signals_give_an_error_or_a_usable_process() {
    assert_eq!(Fit::of(&altered(|_, _| 4.0)), Err(FitError::Constant(4.0)));
    assert_eq!(Fit::of(&path(1, 3, 1.0)), Err(FitError::TooFew(3)));
    assert_eq!(Fit::of(&altered(|_, value| value * 1e200)), Err(FitError::OutOfScale));
    let shapes: [fn(u64) -> f64; 6] = [
        |k| k as f64,
        |k| (k % 2) as f64,
        |k| f64::from(k == 0),
        |k| f64::from(k == 3),
        |k| f64::from(k == 4999),
        |k| 0.99_f64.powi(k as i32),
    ];
    for (shape, count) in shapes.into_iter().flat_map(|shape| [(shape, 4), (shape, 5000)]) {
        let Ok(fit) = Fit::of(&altered(|k, _| shape(k))[..count]) else { continue };
        let sound = fit.theta > 0.0 && fit.sigma > 0.0 && fit.process().variance().is_finite();
        assert!(sound && fit.mean.is_finite() && !fit.warnings.is_empty(), "{fit:?}");
    }
}
