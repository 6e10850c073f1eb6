// Both sensors, with D_OUT floating outside the conversion, under resets that start and end at any time.
`timescale 1ns / 1ps
module bench;
  // 0xF555 and 0xA555 in half bits, count 0 first.
  localparam [83:0] LINE = {42'b11_000111_10101010_011001100110011001100110_10,
                            42'b11_000111_10011001_011001100110011001100110_10};
  reg clk = 0, rst = 1;
  integer cycle = 0, run;
  always #10 clk = ~clk;

  // D_OUT changes just after the clock falls, so it is steady over the next edge of each kind.
  reg driven = 0, level = 0;
  wire dout = driven ? level : 1'bz;
  always @(negedge clk) begin
    #1 driven = cycle % 84 >= 32 && cycle % 84 < 80;
    level = cycle[2] ^ (cycle / 84 % 2 == 1);
  end

  wire [3:0] a, b;
  pcg_sensor one_clock(.clk(clk), .rst(rst), .adc_dout(dout),
                       .adc_cs_n(a[3]), .adc_clk(a[2]), .adc_din(a[1]), .tx(a[0]));
  pcg_sensor_ripple ripple(.clk(clk), .rst(rst), .adc_dout(dout),
                           .adc_cs_n(b[3]), .adc_clk(b[2]), .adc_din(b[1]), .tx(b[0]));

  reg rst_next = 0, synchronous = 0;
  always @(posedge clk) begin
    if (!rst) begin
      if (a !== b || ^a === 1'bx) $fatal(1, "run %0d, cycle %0d: %b and %b", run, cycle, a, b);
      if (cycle > 0 && a[0] !== LINE[83 - (cycle - 1) / 2 % 84]) $fatal(1, "run %0d, cycle %0d: tx", run, cycle);
    end
    cycle <= rst ? 0 : cycle + 1;
    if (synchronous) rst <= rst_next;
  end

  initial begin
    for (run = 0; run < 200; run = run + 1) begin
      rst_next = 1;
      repeat (3) @(posedge clk);
      // Release by a flip-flop, with the clock high, as it falls, or with it low.
      synchronous = run % 4 == 3;
      #(5 + 5 * (run % 4 % 3)) rst_next = 0;
      if (!synchronous) rst <= 0;
      repeat (170 + run) @(posedge clk);
      #(3 + run % 15) synchronous = 0;
      rst <= 1;
    end
    $display("PASS");
    $finish;
  end
endmodule
