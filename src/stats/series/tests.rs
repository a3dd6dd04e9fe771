use super::*;
use crate::Decoder;
use crate::stats::testing::{Traffic, nec};
use crate::wire::Direction::{Device, Host};

fn log_of(traffic: &Traffic) -> ValueLog {
    let mut log = ValueLog::charted(8);
    traffic.decode(Decoder::new(), |record| log.observe(record, |_| {}));
    log
}

fn listed(traffic: &Traffic) -> Vec<String> {
    let line = |it: &Series| format!("{} = {}", it.title(), it.with_unit(&it.last));
    log_of(traffic).series.iter().map(line).collect()
}

#[test]
fn an_input_takes_its_name_and_unit_whenever_they_are_sent() {
    let mut traffic = Traffic::default();
    traffic.send(Host, b"<DT1,Level (m)><CV1,21.7><CV2,3><CM1,0><CI>");
    traffic.send(Host, b"<DU1,%><DT2,Flow><SB30><CI>");
    let expected = ["Level (m) (input 1) = 21.7 %", "Flow (input 2) = 3", "backlight = 30"];
    assert_eq!(listed(&traffic), expected);
}

#[test]
fn each_temperature_sensor_is_a_value_of_its_own() {
    let mut traffic = Traffic::default();
    for (sensor, half_degrees) in [(1, 79), (2, 60)] {
        traffic.set(1, "0278", sensor, 30);
        traffic.get(1, "0279", half_degrees, 30);
    }
    let name = "temperature of chosen sensor, sensor";
    assert_eq!(listed(&traffic), [format!("{name} 1 = 39.5 °C"), format!("{name} 2 = 30 °C")]);
}

#[test]
fn reading_and_setting_are_one_value_and_a_pin_is_masked() {
    let mut traffic = Traffic::default();
    traffic.send(Host, &nec("A0A", "C203D60001"));
    traffic.send(Device, &nec("0AB", "0200D60000040004"));
    traffic.send(Host, &nec("A0A", "C21D0107030905"));
    let listed = listed(&traffic);
    assert_eq!(listed[0], "power state = off");
    assert_eq!(listed[2], "pin (security lock) = ****");
}

#[test]
fn one_spike_stays_in_the_chart_with_its_frame() {
    let mut traffic = Traffic::default();
    (0..1000).for_each(|at| traffic.get(1, "0010", if at == 700 { 99 } else { 50 }, 30));
    let log = log_of(&traffic);
    let columns = log.series[0].columns(&log.axis, 8);
    let [_, high] = columns[5].numbers.unwrap();
    assert_eq!((high.level, high.at.n), (99.0, 1402));
    assert_eq!(columns[0].numbers.unwrap()[1].level, 50.0);
}
