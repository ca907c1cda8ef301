//! Files that hold several sensors, and files that only look so.

use aoilab_model::random::Stream;

use crate::{extract, points, refusal};

fn table(header: &str, rows: u64, row: impl Fn(u64) -> String) -> String {
    format!("{header}\n") + &(0..rows).map(|k| row(k) + "\n").collect::<String>()
}

fn noise(k: u64) -> f64 {
    Stream::new(1, "noise").at(k).normal()
}

#[test]
fn the_column_that_names_sensors_is_noticed_by_its_name_or_its_effect() {
    let who = |k: u64| ["a", "b"][k as usize % 2];
    let files = [
        ("sensor=a", table("s,sensor,x", 60, |k| format!("{k},{},{}", who(k / 7), noise(k)))),
        ("node_id=0", table("s,node_id,x", 60, |k| format!("{k},{},{}", k % 3, noise(k)))),
        ("wer=a", table("s,wer,x", 60, |k| format!("{},{},{}", k / 2, who(k), noise(k)))),
        ("wer=a", table("s,wer,x", 60, |k| format!("{},{},{}", 99 - k / 2, who(k), noise(k)))),
        ("2=a", table("", 60, |k| format!("{k},{},{}", who(k), (k % 2 * 9) as f64 + noise(k)))),
        // The second starts after the rows by which the layout is judged.
        (
            "wer=a",
            table("wer,s,x", 6000, |k| format!("{},{},{}", who(k / 3000), k % 3000, noise(k))),
        ),
    ];
    for (choice, file) in files {
        let merged = extract(&file, "").unwrap();
        let message = merged.merged_sensors.expect(choice).to_string();
        assert!(message.contains(&format!("`--where {choice}`")), "{message}");
        assert!(merged.log.account.warnings[0].contains("source.where"));

        let one = extract(&file, &format!("where={choice}")).unwrap();
        let rows = file.lines().filter(|line| line.contains('.')).count() as u64;
        assert_eq!((one.merged_sensors, one.log.account.rows + one.other_rows), (None, rows));
        let all = format!("where={}=*", choice.split('=').next().unwrap());
        assert_eq!(extract(&file, &all).unwrap().merged_sensors, None);
    }
}

#[test]
fn states_flags_and_weekdays_are_not_sensors() {
    const DAYS: [&str; 7] = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"];
    let wave = |k: u64| (k as f64 / 9.0).sin() + 0.1 * noise(k);
    let labels: [&dyn Fn(u64) -> (&'static str, f64); 4] = [
        &|k| (DAYS[k as usize % 7], wave(k)),
        &|k| if k / 20 % 2 == 0 { ("on", 900.0 + noise(k)) } else { ("off", noise(k)) },
        &|k| (if noise(k + 999) > 0.0 { "good" } else { "fair" }, wave(k)),
        &|k| (if noise(k) > 0.0 { "high" } else { "low" }, noise(k)),
    ];
    for label in labels {
        let file =
            table("s,sensor_status,x", 200, |k| format!("{k},{},{}", label(k).0, label(k).1));
        assert_eq!(extract(&file, "").unwrap().merged_sensors, None, "{}", label(0).0);
    }
}

#[test]
fn conditions_combine_and_each_sensor_has_its_own_unit() {
    let file =
        "s,room,field,x\n0,a,t,20 C\n0,a,h,51 %\n0,b,t,7 C\n1,b,h,60 %\n2,a,h,55 %\n3,a,t,21 C\n";
    let one = extract(file, "where=room=a where=field=h").unwrap();
    assert_eq!((points(&one.log), one.other_rows), (vec![(0.0, 51.0), (2.0, 55.0)], 4));
    assert!(refusal(file, "where=room=c").contains("only `a`, `b`"));
    assert!(refusal(file, "where=floor=1").contains("no column `floor`"));
    assert!(refusal(file, "where=room").contains("--where COLUMN=VALUE"));
}

#[test]
fn a_sensor_is_found_after_many_rows_of_another_that_has_no_numbers() {
    let state = |k: u64| if k < 2500 { "lamp,on".to_owned() } else { format!("plug,{}", noise(k)) };
    let time = |k: u64| format!("2024-01-31 {:02}:{:02}:{:02}", k / 3600, k / 60 % 60, k % 60);
    let file = table("entity_id,state,changed", 2600, |k| format!("{},{}", state(k), time(k)));
    let plug = extract(file, "where=entity_id=plug").unwrap();
    assert_eq!((plug.log.account.rows, plug.other_rows), (100, 2500));
}
