// What both panels do with the page's elements.

/** @param {string} id */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string[]} ids
 * @param {boolean} enabled
 */
export function enable(ids, enabled) {
  for (const id of ids) element(id).toggleAttribute("disabled", !enabled);
}

/**
 * Shows each message as a paragraph. With none, it hides the notice.
 * @param {string} id
 * @param {string[]} messages
 */
export function showNotice(id, messages) {
  element(id).textContent = messages.join("\n\n");
  element(id).hidden = messages.length === 0;
}

/**
 * Fills a row that has a caption and a player, and returns the player.
 * @param {string} id
 * @param {Blob} sound
 * @param {string} caption
 */
export function showTake(id, sound, caption) {
  const row = element(id);
  const [player] = row.getElementsByTagName("audio");
  URL.revokeObjectURL(player.src);
  player.src = URL.createObjectURL(sound);
  player.onplay = () => pausePlayers(player);
  row.getElementsByTagName("span")[0].textContent = caption;
  row.hidden = false;
  return player;
}

/** @param {HTMLAudioElement} [except] */
export function pausePlayers(except) {
  for (const player of document.getElementsByTagName("audio")) {
    if (player !== except) player.pause();
  }
}
