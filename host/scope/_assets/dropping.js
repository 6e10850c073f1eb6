// Sending a dropped or chosen recording to the command, and going to its report.

const dropping = {
  /** The files of the last drop, which can be sent again with a sample rate. */
  files: [],

  async send(files) {
    if (!files.length || byId("opening").ariaBusy === "true") return;
    if (view.live) {
      write(byId("input-fault"), "A file cannot be opened during a recording.");
      return;
    }
    this.files = [...files];
    const limit = Number(byId("opening").dataset.largest);
    if (this.files.reduce((total, { size }) => total + size, 0) > limit) {
      this.show(`The page takes up to ${limit / 1e6} MB. Give a larger recording to "heartwire analyze".`, true);
      return;
    }
    const began = Date.now();
    const showProgress = () => this.show(`Analysing ${this.files[0].name}… ${Math.round((Date.now() - began) / 1000)} s`);
    showProgress();
    const timer = setInterval(showProgress, 1000);
    this.setBusy(true);
    const { report, error } = await this.post();
    clearInterval(timer);
    this.setBusy(false);
    if (report) {
      this.show("");
      location.assign(report + location.search);
      return;
    }
    this.show(`No report: ${error}.`, true);
    byId("rating").hidden = !/\brate\b/.test(error);
  },

  async post() {
    const body = new FormData();
    for (const file of this.files) body.append("file", file);
    const rate = byId("rating").hidden ? "" : byId("file-rate").value;
    try {
      const answer = await fetch(`/files${location.search}&rate=${encodeURIComponent(rate)}`, { method: "POST", body });
      return await answer.json();
    } catch {
      return { error: "it could not be sent. Drop files, and not a folder, and check that the command is still running" };
    }
  },

  show(text, isFault = false) {
    write(byId("file-state"), text);
    byId("file-state").classList.toggle("fault", isFault);
  },

  setBusy(isBusy) {
    byId("opening").ariaBusy = String(isBusy);
    byId("start").disabled = isBusy;
  },

  /** A rate that was given for one file must not be taken for the next. */
  open(files) {
    byId("rating").hidden = true;
    this.send(files);
  },
};

byId("choose-file").onclick = () => byId("file").click();
byId("file").onchange = () => {
  dropping.open([...byId("file").files]);
  byId("file").value = "";
};
byId("rating").onsubmit = (event) => {
  event.preventDefault();
  dropping.send(dropping.files);
};
document.ondragover = (event) => {
  event.preventDefault();  // or the browser would leave the page to show the file
  byId("opening").classList.add("targeted");
};
document.ondragleave = () => byId("opening").classList.remove("targeted");
document.ondrop = (event) => {
  event.preventDefault();
  byId("opening").classList.remove("targeted");
  dropping.open(event.dataTransfer.files);
};
