// A chest coupler for an I2S microphone module with a sound hole through its board. Sizes are in millimetres.
// Print it with the skin's side on the bed, solid, with no supports. It has never been printed or tried.

/* [The module] */
// Round for the usual INMP441 module, or rectangular for Adafruit's
module_shape = "round"; // [round, rectangular]
// The round module's diameter, or the rectangular one's length
module_length = 14;
// The rectangular module's width
module_width = 12.7;
// From the module's middle to its sound hole, along its length and across it
hole_offset = [0, 0];
// The room on each side of the module
clearance = 0.6;

/* [The air chamber] */
// Its width at the skin
chamber_diameter = 15;
chamber_depth = 4;
// The passage from its top to the microphone
port_diameter = 2;

/* [The body] */
body_diameter = 34;
// The material between the chamber and the pocket's floor
floor_thickness = 1.2;
// The module rests on this seat, which leaves room under it for the ends of its pins
seat_diameter = 5;
seat_height = 1.8;
// From the seat to the top of the pocket's wall
pocket_depth = 4;
// The tab to which the wires are tied, so that they cannot pull at the seal
tab_length = 9;
tab_width = 14;
tie_width = 3;

/* [Hidden] */
$fn = 48;
// Cuts overlap the surfaces that they open by this much.
overlap = 0.01;
floor_z = chamber_depth + floor_thickness;
height = floor_z + seat_height + pocket_depth;
pocket_reach = norm(hole_offset) + clearance
    + (module_shape == "round" ? module_length : norm([module_length, module_width])) / 2;

assert(module_shape == "round" || module_shape == "rectangular", "module_shape is round or rectangular");
assert(port_diameter + 1.6 <= seat_diameter, "the seat is too narrow for the port");
assert(port_diameter < chamber_diameter, "the port is wider than the chamber");
assert(chamber_diameter + 4 <= body_diameter, "the body is too narrow for the chamber");
assert(2 * pocket_reach + 3 <= body_diameter, "the body is too narrow for the module");

module body() {
    // The edge at the skin is bevelled.
    cylinder(d1 = body_diameter - 2, d2 = body_diameter, h = 1);
    translate([0, 0, 1]) cylinder(d = body_diameter, h = height - 1);
}

// Its underside slopes, so that it needs no support and stays off the skin.
module tab() {
    edge = body_diameter / 2;
    difference() {
        rotate([90, 0, 0]) linear_extrude(tab_width, center = true)
            polygon([[edge - 3, max(height - tab_length - 4, 0.5)], [edge - 3, height], [edge + tab_length, height],
                     [edge + tab_length, height - 1]]);
        for (side = [-1, 1])
            translate([edge + tie_width, side * tab_width / 4, 0]) cube([tie_width + 0.5, 2, 3 * height], center = true);
    }
}

module pocket() {
    difference() {
        translate([-hole_offset[0], -hole_offset[1], floor_z]) linear_extrude(height) offset(delta = clearance)
            if (module_shape == "round") circle(d = module_length);
            else square([module_length, module_width], center = true);
        cylinder(d = seat_diameter, h = floor_z + seat_height);
    }
}

module air() {
    translate([0, 0, -overlap]) cylinder(d1 = chamber_diameter, d2 = port_diameter, h = chamber_depth + overlap);
    cylinder(d = port_diameter, h = height);
}

difference() {
    union() {
        body();
        tab();
    }
    pocket();
    air();
}
