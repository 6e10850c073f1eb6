// Runs the mutants of one core in lockstep. core.h is the core, as _netlist.py translates it.
//
// The state is in groups of LANES mutants. The first lane of the first group leads: its outputs go to the
// pins, and the other lanes' are compared with them.
#include <stdint.h>

const int LANES = 8;
typedef uint64_t Word __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t Signed __attribute__((vector_size(8 * LANES), aligned(8)));
static const Word zero = {};

static inline bool any(Word word) {
  uint64_t all = 0;
  for (int lane = 0; lane < LANES; lane++) all |= word[lane];
  return all;
}

static inline Word parity(Word word) {
  for (int shift = 32; shift; shift /= 2) word ^= word >> shift;
  return word & 1;
}

// Gives the bits that changed.
static inline Word replace(Word &old, Word value) {
  Word changes = old ^ value;
  old = value;
  return changes;
}

static inline Word read_rom(const uint64_t *rom, uint64_t size, Word address) {
  Word data = zero;
  for (int lane = 0; lane < LANES; lane++) data[lane] = address[lane] < size ? rom[address[lane]] : 0;
  return data;
}

static inline Word read_ram(const Word *ram, uint64_t size, Word address) {
  Word data = zero;
  for (int lane = 0; lane < LANES; lane++) data[lane] = address[lane] < size ? ram[address[lane]][lane] : 0;
  return data;
}

static inline void write_ram(Word *ram, uint64_t size, Word address, Word data, Word enable) {
  for (int lane = 0; lane < LANES; lane++)
    if (enable[lane] && address[lane] < size)
      ram[address[lane]][lane] ^= (ram[address[lane]][lane] ^ data[lane]) & enable[lane];
}

#include "core.h"

// A mutant that makes its own clocks may oscillate, so it gets only so many passes to settle.
const int MOST_PASSES = 32;

struct Machine {
  Word *state;
  Word *alive;  // for each group, all ones in the lanes that are compared
  Word *differs;  // for each group, not zero in the lanes that differ
  uint64_t *pins;
  int64_t groups;
  uint64_t last_clk;
  int64_t any_differs;
};

// Follows a change of the inputs. Gives a bit for each output that changed.
extern "C" uint64_t evaluate(Machine *machine) {
  uint64_t *pins = machine->pins;
  bool rose = pins[CLK] > machine->last_clk;
  machine->last_clk = pins[CLK];
  uint64_t changed = 0;
  Word differs = zero;
  for (int64_t group = 0; group < machine->groups; group++) {
    Word *state = machine->state + group * STATE_WORDS;
    if (!SYNCHRONOUS)
      for (int pass = 0; pass < MOST_PASSES && any(clock_registers(state, pins)); pass++) continue;
    else if (rose)
      clock_registers(state, pins);
    update_outputs(state, pins);
    for (int port = 0; port < PORTS && group == 0; port++)
      if (OUTPUTS >> port & 1) {
        changed |= uint64_t(pins[port] != state[port][0]) << port;
        pins[port] = state[port][0];
      }
    differs |= machine->differs[group] = compare_outputs(state, pins) & machine->alive[group];
  }
  machine->any_differs = any(differs);
  return changed;
}

// Toggles clk up to `edges` times, until a `watched` output changes or a lane differs. Gives the edges made.
extern "C" int64_t toggle_clock(Machine *machine, int64_t edges, uint64_t watched) {
  for (int64_t made = 1; made <= edges; made++) {
    machine->pins[CLK] ^= 1;
    if (SYNCHRONOUS && !machine->pins[CLK])
      machine->last_clk = 0;
    else if ((evaluate(machine) & watched) || machine->any_differs)
      return made;
  }
  return edges;
}

// The values of one input, which repeat when they run out.
struct Feed {
  const uint32_t *values;
  int64_t length;
  int64_t position;
  int64_t port;
  int64_t per_transfer;  // whether a value stays until the input stream has taken it
};

// Runs up to `clocks` clocks, until a lane differs just before a rising edge. Gives the clocks that ran.
// `valid` and `ready` are the input stream's ports.
extern "C" int64_t feed(Machine *machine, int64_t clocks, Feed *feeds, int count, int valid, int ready) {
  uint64_t *pins = machine->pins;
  for (int64_t clock = 0; clock < clocks; clock++) {
    pins[CLK] = 0;
    if (!SYNCHRONOUS) evaluate(machine);
    for (Feed *input = feeds; input < feeds + count; input++) pins[input->port] = input->values[input->position];
    evaluate(machine);
    if (machine->any_differs) return clock;
    bool waiting = pins[valid] && !pins[ready];
    for (Feed *input = feeds; input < feeds + count; input++)
      if (!(input->per_transfer && waiting) && ++input->position == input->length) input->position = 0;
    pins[CLK] = 1;
    if (!SYNCHRONOUS)
      evaluate(machine);
    else
      for (int64_t group = 0; group < machine->groups; group++)
        clock_registers(machine->state + group * STATE_WORDS, pins);
  }
  return clocks;
}
