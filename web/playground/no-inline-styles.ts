// Stands in for react-style-singleton, through which GraphiQL's menus add a <style> element to stop
// the page from scrolling. The Content-Security-Policy refuses those, and this page never scrolls.
export const styleSingleton = () => () => null;
