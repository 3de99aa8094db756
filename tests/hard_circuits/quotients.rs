//! Guarded quotients, with a dead spot that SPICE steps over.

use super::follows;

/// A motor of 0.1 V s at 1 A, against a load of 0.04 N m that first turns it backwards.
fn motor(speed: &str, torque: &str) -> String {
    format!(
        "I1 0 a PWL(0 0 1m 1)\nVs a b 0\nBe b n V=0.1*v(w)\nRn n 0 1\nBw w 0 V={speed}\nBp p 0 V=(v(b)-v(n))*i(Vs)\n\
         Bt 0 j I={torque}\nIl j 0 0.04\nCj j 0 1m\n.tran 1m 0.1 uic\n"
    )
}

#[test]
fn a_torque_from_power_over_speed_turns_the_motor() {
    for speed in ["abs(v(j))", "v(j)"] {
        let said = follows(&motor(speed, "v(p)/(v(w)+1e-6)"), "v(j)", [(4e-4, -0.008), (0.1, 5.95)], 1e-4);
        assert!(said.contains("divisor in Bt") && said.contains("is cancelled"), "{said}");
    }
}

#[test]
fn a_factor_that_is_written_on_both_sides_stays_and_is_named() {
    let said = follows(&motor("abs(v(j))", "0.1*v(w)*i(Vs)/(v(w)+1e-6)"), "v(j)", [(0.1, 0.0)], 1e-5);
    assert!(said.contains("divisor in Bt") && said.contains("may stall"), "{said}");
}

#[test]
fn a_guard_that_makes_a_step_or_a_sign_is_left_alone() {
    let ramp = "I1 0 x 1\nC1 x 0 1 IC=-1\nBu u 0 V=uramp(v(x))\nBm m 0 V=abs(v(x))\nBp p 0 V=v(u)*v(x)\n.tran 0.1 2 uic\n";
    for (law, before, after) in [("v(p)/(v(u)+1e-9)", 0.0, 0.5), ("v(x)/(v(m)+1e-9)", -1.0, 1.0)] {
        let said = follows(&format!("{ramp}By y 0 V={law}\n"), "v(y)", [(0.5, before), (1.5, after)], 1e-6);
        assert!(!said.contains("dead spot"), "{said}");
    }
}
