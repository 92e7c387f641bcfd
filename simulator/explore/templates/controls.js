"use strict";

const REST_MS = 500;

/** The form of settings. It calls `onEdit` as soon as a control moves, and `onChoice` once the user has settled. */
class Controls {
  constructor(form, onEdit, onChoice) {
    this.form = form;
    this.policies = [...form.querySelectorAll("[name=policies]")];
    this.tickBaseline();
    const settle = () => {
      clearTimeout(this.timer);
      onChoice();
    };
    form.addEventListener("input", ({ target }) => {
      this.follow(target);
      onEdit();
      clearTimeout(this.timer);
      // A number that is still being typed may be out of range for a moment. It waits for Enter, or to be left.
      if (target.validity.valid) this.timer = setTimeout(settle, REST_MS);
    });
    form.addEventListener("change", settle);
    form.addEventListener("focusout", ({ target }) => target.type === "number" && settle());
    form.addEventListener("keydown", ({ target, key }) => target.type === "number" && key === "Enter" && settle());
    form.addEventListener("submit", (event) => event.preventDefault());
  }

  /** The value of each control by its name. */
  values() {
    const values = { policies: this.policies.filter((box) => box.checked).map((box) => box.value) };
    for (const { name, type, value, checked } of this.form.querySelectorAll("[name]:not([name=policies])")) {
      if (type === "number") values[name] = value === "" ? null : Number(value);
      else if (type === "checkbox") values[name] = checked;
      else if (type !== "radio" || checked) values[name] = value;
    }
    return values;
  }

  /** Bring the other controls in line with the one that has moved. */
  follow(moved) {
    if (moved.name === "baseline") this.tickBaseline();
    const row = moved.closest(".slider");
    if (!row) return;
    const [range, box, ownHours] = row.querySelectorAll("input");
    if (moved === range) box.value = range.value;
    else if (moved === ownHours && ownHours.checked) box.value = box.defaultValue;
    if (box.value !== "") range.value = box.value;
    if (ownHours && moved !== ownHours) ownHours.checked = false;
  }

  tickBaseline() {
    for (const box of this.policies) {
      box.disabled = box.value === this.form.elements.baseline.value;
      box.checked ||= box.disabled;
    }
  }
}
