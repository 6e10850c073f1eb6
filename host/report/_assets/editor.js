// Correcting beats in the viewer, with the pointer, the buttons or the keys.

(() => {
  if (!data.beats.editable) return;
  const GRAB_PX = 7;  // how near the pointer must be to a beat to take hold of it
  const DRAG_PX = 3;  // a pointer that moves less than this has clicked
  const NUDGE_S = 0.002;
  const CLOSEST_S = 0.03;  // no beat is added this near to another
  const pane = byId("waveform");
  let isOpen = false;
  let isMarking = false;  // whether the next drag marks a bad stretch
  let chosen = null;  // a beat
  let cursor = null;  // a time
  let drag = null;

  function choose(beat, time = beat?.time ?? null) {
    chosen = beat;
    cursor = time;
    refresh();
  }

  function refresh(message) {
    byId("edit-add").disabled = cursor === null || chosen !== null;
    byId("edit-delete").disabled = !chosen && !(cursor !== null && beatList.badAt(cursor));
    byId("edit-confirm").disabled = !chosen || chosen.confidence >= 0.5;
    byId("edit-label").disabled = !chosen;
    byId("edit-label").value = chosen?.code ?? "";
    byId("edit-undo").disabled = !beatList.canUndo;
    byId("edit-bad").setAttribute("aria-pressed", isMarking);
    const { count } = beatList;
    const changes = `${count || "No"} ${count === 1 ? "change" : "changes"}${beatList.isSaved ? "" : ", not saved yet"}.`;
    byId("edit-status").textContent = message ?? changes;
    viewer.draw();
  }

  function beatAt(event) {
    const time = viewer.timeAt(event);
    const reach = viewer.timeAt({ offsetX: event.offsetX + GRAB_PX }) - time;
    const near = beatList.between(time - reach, time + reach).filter((beat) => !beatList.isDeleted(beat));
    return near.sort((a, b) => Math.abs(a.time - time) - Math.abs(b.time - time))[0] ?? null;
  }

  const actions = {
    add() {
      if (cursor === null || chosen) return;
      const time = viewer.likeliestBeat(cursor);
      if (beatList.between(time - CLOSEST_S, time + CLOSEST_S).some(beatList.isBeat)) refresh("There is a beat there already.");
      else choose(beatList.add(time, data.beat === "R" ? "N" : "1"));
    },
    delete() {
      const bad = cursor !== null && beatList.badAt(cursor);
      if (chosen) beatList.remove(chosen);
      else if (bad) beatList.unmarkBad(bad);
      choose(null, cursor);
    },
    confirm() {
      if (chosen?.confidence < 0.5) choose(beatList.confirm(chosen));
    },
    bad() {
      isMarking = !isMarking;
      refresh(isMarking ? "Drag across the stretch that is bad." : undefined);
    },
    undo() {
      beatList.undo();
      choose(null, cursor);
    },
    next() {
      // The search goes on from the cursor, and then from the start, through all that the page holds.
      const after = cursor === null ? 0 : cursor + 1e-6;
      const spans = [after, 0].flatMap((from) => data.excerpts.map(({ start, end }) => [Math.max(start, from), end]));
      for (const [from, to] of spans) {
        const beat = from < to && beatList.firstDoubtful(from, to);
        if (!beat) continue;
        viewer.show(beat.time);
        choose(beat);
        return;
      }
      refresh("This page has no doubtful beat left.");
    },
    save() {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([beatList.csv()], { type: "text/csv" }));
      link.download = data.beats.file;
      link.click();
      beatList.markSaved();
      byId("edit-saved").hidden = false;
      refresh();
    },
  };

  const nudge = (seconds) => chosen && choose(beatList.move(chosen, clamp(chosen.time + seconds, 0, data.duration)));
  const keys = {
    a: actions.add, Delete: actions.delete, Backspace: actions.delete, c: actions.confirm, b: actions.bad,
    n: actions.next, ArrowLeft: () => nudge(-NUDGE_S), ArrowRight: () => nudge(NUDGE_S),
  };
  const controlKeys = { z: actions.undo, s: actions.save };

  for (const [name, action] of Object.entries(actions)) byId(`edit-${name}`).onclick = action;
  byId("edit-label").onchange = (event) => {
    choose(beatList.relabel(chosen, event.target.value));
    event.target.blur();
  };
  byId("edit").onclick = () => {
    isOpen = !isOpen;
    byId("edit").setAttribute("aria-expanded", isOpen);
    for (const part of document.querySelectorAll(".editing")) part.hidden = !isOpen;
    choose(null);
  };
  addEventListener("keydown", (event) => {
    const action = (event.ctrlKey || event.metaKey ? controlKeys : keys)[event.key];
    if (!isOpen || !action || event.altKey || event.target.matches("select, audio")) return;
    event.preventDefault();
    action();
  });
  addEventListener("beforeunload", (event) => {
    if (!beatList.isSaved) event.preventDefault();
  });

  pane.addEventListener("pointerdown", (event) => {
    if (!isOpen) return;
    const marks = isMarking || event.shiftKey;
    const time = viewer.timeAt(event);
    drag = { x: event.offsetX, from: time, to: time, marks, beat: marks ? null : beatAt(event), hasMoved: false };
    viewer.isHeld = marks || drag.beat !== null;
  });
  pane.addEventListener("pointermove", (event) => {
    if (!drag) return;
    drag.to = viewer.timeAt(event);
    drag.hasMoved ||= Math.abs(event.offsetX - drag.x) > DRAG_PX;
    if (viewer.isHeld) viewer.draw();
  });
  for (const type of ["pointerup", "pointercancel"]) {
    pane.addEventListener(type, () => {
      const ended = drag;
      drag = null;
      viewer.isHeld = false;
      if (ended && type === "pointerup") finish(ended);
    });
  }
  pane.addEventListener("dblclick", () => isOpen && actions.add());

  function finish({ from, to, marks, beat, hasMoved }) {
    if (!hasMoved) {
      choose(beat, beat?.time ?? from);
    } else if (marks) {
      if (from !== to) beatList.markBad(Math.min(from, to), Math.max(from, to));
      isMarking = false;
      choose(null, (from + to) / 2);
    } else if (beat) {
      choose(beatList.move(beat, clamp(beat.time + to - from, 0, data.duration)));
    }
  }

  viewer.drawOnTop = (chart) => {
    if (!isOpen) return;
    if (drag?.marks) chart.span(Math.min(drag.from, drag.to), Math.max(drag.from, drag.to), `${INK}30`);
    const time = drag?.beat ? drag.beat.time + drag.to - drag.from : cursor;
    if (time === null) return;
    if (chosen || drag?.beat) chart.box(chart.x(time) - GRAB_PX, chart.top, 2 * GRAB_PX, chart.bottom - chart.top, `${BLUE}25`);
    chart.span(time, time, INK);
  };
})();
