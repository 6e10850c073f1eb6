// Capturing the chosen microphone, with no voice processing, and sending its audio to the recorder.

/** Voice processing takes a heart's sounds for noise, and removes them. */
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, voiceIsolation: false };
/** While more than this many bytes wait for the recorder, about 20 s of audio, the rest is left out as a gap. */
const LONGEST_BACKLOG = 4e6;
/** The longest wait for the browser's audio to start. */
const START_MS = 15000;
/** What to say for each error with which a browser refuses a microphone. */
const MICROPHONE_ERRORS = {
  NotAllowedError: "The microphone is blocked. Allow it for this page, by the icon in the address bar, and for "
    + "your browser in the computer's privacy settings.",
  NotFoundError: "No microphone was found. Plug one in, and press Start again.",
  OverconstrainedError: "That microphone is no longer there. Choose another.",
  NotReadableError: "The microphone could not be opened. Another program may be using it.",
};

const microphone = {
  context: null,
  /** The node that runs capture.js. */
  capture: null,
  /** The node that feeds it, while a microphone is open. */
  source: null,
  socket: null,
  /** Counts the attempts to start, so that one that a later attempt has overtaken can give up. */
  attempts: 0,

  /** Fills the list of inputs. A browser gives their names only once a microphone has been allowed. */
  async list() {
    const devices = await navigator.mediaDevices.enumerateDevices();
    const named = devices.filter(({ kind, label }) => kind === "audioinput" && label);
    const chosen = this.source?.mediaStream.getAudioTracks()[0].getSettings().deviceId ?? byId("input").value;
    const options = named.map(({ label, deviceId }) => new Option(label, deviceId, false, deviceId === chosen));
    byId("input").replaceChildren(...(options.length ? options : [new Option("The default microphone", "")]));
    byId("find-inputs").hidden = named.length > 0;
  },

  /** Asks for the user's permission, only so as to list the inputs. */
  async find() {
    const stream = await navigator.mediaDevices.getUserMedia({ audio: true });
    await this.list();
    stream.getTracks().forEach((track) => track.stop());
  },

  /** Sends the chosen input from now on, in place of any other. */
  async start() {
    this.release();
    const attempt = this.attempts;
    const id = byId("input").value;
    const audio = { ...UNPROCESSED, ...(id && { deviceId: { exact: id } }) };
    const stream = await navigator.mediaDevices.getUserMedia({ audio });
    const [track] = stream.getAudioTracks();
    try {
      await (this.prepared ??= this.prepare());
      await this.run();
      if (this.socket?.readyState !== WebSocket.OPEN) await this.connect();
      if (attempt !== this.attempts) return;
      this.socket.send(JSON.stringify({ name: track.label, rate: this.context.sampleRate, processing: processingOf(track) }));
      this.source = new MediaStreamAudioSourceNode(this.context, { mediaStream: stream });
    } finally {
      if (this.source?.mediaStream !== stream) track.stop();
    }
    this.source.connect(this.capture);
    track.onended = () => this.fail("The microphone was unplugged or switched off. Choose one, and press Start.");
    byId("start").hidden = true;
    await this.list();
  },

  /** A page that is reloaded during a recording must go on at that recording's sample rate. */
  async prepare() {
    this.context = new AudioContext({ sampleRate: view.live?.stream.inputRate, latencyHint: "playback" });
    await this.context.audioWorklet.addModule(`/capture.js${location.search}`);
    // Two channels are mixed to one. The output is silent, and is connected only to keep the node running.
    this.capture = new AudioWorkletNode(this.context, "capture", { channelCount: 1, channelCountMode: "explicit" });
    this.capture.connect(this.context.destination);
    this.capture.port.onmessage = ({ data: piece }) => {
      const { socket } = this;
      if (socket?.readyState === WebSocket.OPEN && socket.bufferedAmount < LONGEST_BACKLOG) socket.send(piece);
    };
  },

  /** Firefox waits for ever if the computer has no output for sound. */
  run() {
    return new Promise((resolve, reject) => {
      this.context.resume().then(resolve, reject);
      const fault = new Error("the browser's audio did not start. Check that it has a speaker or headphones to play to");
      setTimeout(reject, START_MS, fault);
    });
  },

  connect() {
    this.socket?.close();
    const socket = new WebSocket(`ws://${location.host}/microphone${location.search}`);
    this.socket = socket;
    socket.onmessage = ({ data: refusal }) => this.fail(`${sentence(refusal)}.`);
    return new Promise((resolve, reject) => {
      socket.onopen = resolve;
      socket.onclose = () => {
        reject(new Error("the recorder does not answer"));
        if (this.source && this.socket === socket) this.fail("The recorder no longer takes the sound.");
      };
    });
  },

  /** Lets go of the microphone, so that the browser shows that it is off. */
  release() {
    this.attempts++;
    this.source?.mediaStream.getTracks().forEach((track) => track.stop());
    this.source?.disconnect();
    this.source = null;
    byId("start").hidden = false;
  },

  fail(message) {
    this.release();
    write(byId("input-fault"), message);
  },
};

/** For each kind of voice processing, whether it is on, or null if the browser does not say. */
function processingOf(track) {
  // A browser that knows nothing of voice isolation has none.
  const settings = { voiceIsolation: false, ...track.getSettings() };
  return Object.fromEntries(Object.keys(UNPROCESSED).map((kind) => [kind, settings[kind] ?? null]));
}

/** A handler that runs `action`, and shows why if it fails. */
const attempting = (action) => async () => {
  write(byId("input-fault"), "");
  try {
    await action();
  } catch (error) {
    microphone.fail(MICROPHONE_ERRORS[error.name] ?? `The microphone could not be started: ${error.message}.`);
  }
};

if (navigator.mediaDevices && window.AudioWorkletNode) {
  byId("start").onclick = attempting(() => microphone.start());
  byId("find-inputs").onclick = attempting(() => microphone.find());
  byId("input").onchange = attempting(() => microphone.source && microphone.start());
  navigator.mediaDevices.ondevicechange = () => microphone.list();
  microphone.list();
} else {
  microphone.fail("This browser cannot record. Open the address in a recent Chrome, Edge, Firefox or Safari.");
  byId("start").disabled = true;
}
