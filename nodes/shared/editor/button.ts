export function button(text: string, press: () => void): JQuery {
  return $('<button type="button" class="red-ui-button">').text(text).on("click", press);
}
