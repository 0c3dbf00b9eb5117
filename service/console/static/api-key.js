// Keeps the API key in the tab's session storage, and runs the dialog that asks for it.

const STORAGE_NAME = "kmeansd-api-key";

const dialog = document.querySelector("#key-dialog");
const form = dialog.querySelector("form");
const changeButton = document.querySelector("#change-key");
const forgetButton = document.querySelector("#forget-key");

export const currentKey = () => sessionStorage.getItem(STORAGE_NAME);

let question = null;
let declined = false;

/**
 * Asks for a key, and resolves to whether one was given. Requests that are refused together share
 * one dialog. Once the user has declined, this does not ask again.
 */
export function askForKey() {
  if (declined) return Promise.resolve(false);
  question ??= ask({ refused: currentKey() !== null }).then((given) => {
    question = null;
    declined = !given;
    return given;
  });
  return question;
}

function ask({ refused }) {
  changeButton.hidden = false;
  forgetButton.hidden = currentKey() === null;
  document.querySelector("#key-refused").hidden = !refused;
  form.reset();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "given");
  });
}

form.onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem(STORAGE_NAME, form.elements.key.value.trim());
  dialog.close("given");
};

// Another key means another caller, so changing or forgetting the key reloads the page, which
// clears the previous caller's data from it.
changeButton.hidden = currentKey() === null;
changeButton.onclick = async () => {
  if (await ask({ refused: false })) location.reload();
};
forgetButton.onclick = () => {
  sessionStorage.removeItem(STORAGE_NAME);
  location.reload();
};
