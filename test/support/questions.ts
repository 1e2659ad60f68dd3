/** In a server's own process, answers what `Plc.ask` sends: an answer's name, then its arguments, with spaces between. */
export function answerQuestions(answers: Record<string, (...words: string[]) => unknown>) {
  process.on("message", async (question: string) => {
    const [name, ...words] = question.split(" ");
    process.send((await answers[name](...words)) ?? true);
  });
}
