//! What buoys, robots, oscilloscopes and serial monitors write.

use aoilab_recording::Reason;

use crate::{points, read, refusal};

#[track_caller]
fn check(content: &str, options: &str, step: f64) {
    let log = read(content, options).unwrap_or_else(|error| panic!("{content}\n{error}"));
    assert_eq!(points(&log), [(0.0, 1.5), (step, 0.25), (2.0 * step, 4.0)], "{content}");
}

#[test]
fn a_measurement_is_not_taken_for_part_of_the_time() {
    let buoy = "#YY MM DD hh mm DPD WTMP GTIME\n#yr mo dy hr mn sec degC hhmm\n\
                2023 05 14 23 40 9.5 1.5 2331\n2023 05 14 23 50 8.1 0.25 9999\n\
                2023 05 15 00 00 7.7 4 2358\n";
    check(buoy, "value_column=WTMP", 600.0);
    check(buoy, "value_column=degC", 600.0);
    let wind = "DD,year,month,day,hour,min,x\n270,2023,5,14,8,-3.5,1.5\n90,2023,5,14,9,2.5,0.25\n\
                180,2023,5,14,10,1.5,4\n";
    check(wind, "value_column=x", 3600.0);
    let hourly = "YYYYMMDD,HH,DD,x\n20230514,23,270,1.5\n20230514,24,90,0.25\n20230515,1,10,4\n";
    check(hourly, "value_column=x", 3600.0);
    let latencies = "response_time,x\n30,1.5\n12,0.25\n45,4\n9,2\n";
    assert!(refusal(latencies, "").contains("--step"));
}

#[test]
fn whole_seconds_are_joined_to_their_fraction_but_not_to_a_latency() {
    let rows = "1700000000,750000000,1.5\n1700000001,0,0.25\n1700000001,250000000,4\n";
    for header in ["secs,nsecs,x", "stamp.sec,stamp.nanosec,x", "tv_sec,tv_nsec,x"] {
        check(&format!("{header}\n{rows}"), "", 0.25);
    }
    check("seconds,ms,x\n0,31,1.5\n1,12,0.25\n2,45,4\n", "value_column=x", 1.0);
    let row = |k: u32| format!("12:00:{:02},{},{}.5\n", k / 4, k % 4 * 250, k * 7 % 5);
    let log = read("time,ms,x\n".to_owned() + &(0..41).map(row).collect::<String>(), "").unwrap();
    assert_eq!((log.account.rows, log.account.span.units()), (41, 10.0));
}

#[test]
fn a_fixed_step_comes_from_the_header_or_the_option() {
    let stated = [
        "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,2e-3\n0,1.5,\n1,0.25,\n2,4,\n",
        "CH1,Start,Increment,\nVolt,-1e-3,2e-3\n1.5,\n0.25,\n4,\n",
        "LabVIEW Measurement\t\nDate\t2023/05/14\nSamples\t3\t\nDelta_X\t0,002000\t\n\
         ***End_of_Header***\t\nX_Value\tforce\tComment\n\t1,5\n\t0,25\n\t4,0\n",
        "# Sample rate: 0.5 kHz\nx\n1.5\n0.25\n4\n",
        "Sample Interval (ms),2\nx\n1.5\n0.25\n4\n",
    ];
    for content in stated {
        check(content, "", 0.002);
    }
    for step in ["0.002", "2ms", "500Hz"] {
        check("x\n1.5\n0.25\n4\n", &format!("step={step}"), 0.002);
    }
    check("x\n1,5\n0,25\n4\n", "step=2 decimal=comma", 2.0);
    check("a,b\n1,1.5\n2.5,0.25\n7,4\n", "step=2 value_column=b", 2.0);
    check("Increment,2\na,b\n1,1.5\n2.5,0.25\n7,4\n", "value_column=b", 2.0);
    // A column that tells the time outranks the header.
    check("Interval,10\ntime_s,x\n0,1.5\n3,0.25\n6,4\n", "", 3.0);
    assert!(refusal("x\n1.5\n0.25\n4\n", "").contains("--step"));
    assert!(refusal("x\n1.5\n0.25\n4\n", "step=-1").contains("--step 20ms"));
    assert!(refusal("t,x\n0,1\n1,3\n", "step=1 time_column=t").contains("leave out"));
}

#[test]
fn a_missing_reading_takes_its_step_and_a_break_is_mentioned() {
    let log = read("x\n1.5\nNaN\n0.25\n# note\n4\n\nx\n2\n", "step=1").unwrap();
    assert_eq!(points(&log), [(0.0, 1.5), (2.0, 0.25), (3.0, 4.0), (4.0, 2.0)]);
    assert!(log.account.warnings[0].contains("before line 9"));
}

#[test]
fn a_capture_finer_than_the_clock_must_be_slowed_down() {
    let capture = "time (s),x\n0,1.5\n2e-10,0.25\n4e-10,4\n";
    assert!(refusal(capture, "").contains("--slowdown"));
    check(capture, "slowdown=1000000", 2e-4);
    assert!(refusal("x\n1.5\n0.25\n4\n", "step=5GHz").contains("--slowdown"));
    assert!(refusal("t,x\n1:00:00,1\n1:00:01,3\n", "slowdown=10").contains("stamps"));
}

#[test]
fn serial_lines_are_read_by_their_labels_and_never_glued() {
    let mixed = "06:00:00 A: 7 B: 1.5\n06:00:01 Ch1 = 0 Ch2 = 0\n06:00:02 A: 8\tB: 0.25\n\
                 06:00:03 A: 9 C: 77\n06:00:04 A: 3 B: 4\n";
    check(mixed, "value_column=B", 2.0);
    let pairs = "06:00:00.000 -> 500,700\n06:00:01.000 -> 508,705\n06:00:02.000 -> 502,691\n";
    assert!(refusal(pairs, "decimal=point").contains("column 3 (500), column 4 (700)"));
    assert_eq!(read(pairs, "value_column=4").unwrap().readings[1].value, 705.0);
    assert!(refusal(pairs.replace(" ->", ""), "decimal=point").contains("several readings"));
}

#[test]
fn the_code_for_missing_is_detected_or_given() {
    let waves = "s,x\n0,1.5\n1,99.00\n2,0.25\n3,-1\n4,4\n";
    assert_eq!(read(waves, "").unwrap().account.skipped_for(Reason::Sentinel), 1);
    assert_eq!(read(waves, "missing=none").unwrap().account.rows, 5);
    assert_eq!(points(&read(waves, "missing=-1").unwrap())[1..3], [(1.0, 99.0), (2.0, 0.25)]);
    let humidity = read("s,x\n0,60\n1,98\n2,99\n3,99\n", "").unwrap().account;
    assert_eq!((humidity.rows, humidity.warnings.len()), (4, 0));
    assert!(refusal("s,x\n0,7\n1,7\n", "missing=7").contains("--missing"));
}
