// What the page of `listen` adds to the scope's life.

ADDED_TOPICS.stream = () => {
  byId("setup").hidden = true;
  byId("placing").append(byId("inputs"));
  byId("checking").hidden = true;
  write(byId("link").querySelector("dt"), "Audio");
};
ADDED_TOPICS.status = (status) => {
  if (!over) coach.show(status);
};
ADDED_TOPICS.stopped = () => {
  microphone.release();
  byId("inputs").hidden = true;
};
ADDED_TOPICS.ended = ADDED_TOPICS.stopped;

showState("waiting", "Ready");
write(byId("title"), "Listen to your heart");
